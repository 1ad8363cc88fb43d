"""What the models of TR 38.901 share: line of sight and shadowing that belong to the place."""

import math
from collections.abc import Iterator
from functools import lru_cache
from typing import ClassVar, Literal, NamedTuple, Self

import numpy as np
from scipy.special import ndtr

from estimators.support.errors import InputError
from estimators.support.notes import Note, warning
from estimators.support.parameters import DefaultNumber, model, parameter, with_arguments
from estimators.support.units import M2_PER_KM2, spacing_m
from simulator.layouts.network import Network
from simulator.radio.channels.interface import USUAL_CARRIER_GHZ, Cells, ground_distances_m
from simulator.radio.laws import ALWAYS_LOS, LOS_BY_PLACE, NEAREST_M2, NEVER_LOS, Law
from simulator.radio.shadowing import (
    NLOS_SHIFT,
    STEPS_PER_DECORRELATION,
    Lattice,
    draw_values,
    packed,
    read_values,
)
from simulator.radio.town import CompiledModel
from simulator.seeds import stream

LOWEST_CARRIER_GHZ = 0.5
HIGHEST_UE_M = 300.0  # TR 36.777.
NEAREST_VALID_M = 10.0
NOTED_SHARE_TOO_NEAR = 0.1
LOWEST_SITE_M = 2.0  # The breakpoint needs a site that is clearly above the surroundings.
HEIGHT_SLACK_M = 0.01


class Validity(NamedTuple):
    """What a model was made for."""

    usual_site_m: float
    site_heights_m: tuple[float, float]
    lowest_ue_m: float
    farthest_m: float
    highest_ghz: float = 100.0


class Decorrelations(NamedTuple):
    """Where a field's correlation has fallen to 1/e, in metres."""

    sight_m: float
    los_m: float
    nlos_m: float
    indoor_m: float


class Fields(NamedTuple):
    """Two fields of unit Gaussians. Each site reads them at an offset of its own."""

    sight: np.ndarray
    shadowing: np.ndarray  # Each state reads it at a scale and a shift of its own.


@model
class Tr38901:
    """A model of TR 38.901, clause 7.4. A subclass gives its formulas.

    Their arguments are arrays that broadcast: the distance over the ground and two heights.
    """

    valid: ClassVar[Validity]
    decorrelations: ClassVar[Decorrelations]
    indoor_shadowing_db: ClassVar[float]
    # Far sites in sight can be the strongest. With two that are held, these fill two blocks.
    usual_measured_cells: ClassVar[int] = 126

    carrier_ghz: float = parameter(
        "From 0.5 to 100 (`rma`: 30). By default that of `[handover]`.",
        default=DefaultNumber(USUAL_CARRIER_GHZ),
    )
    los: bool | Literal["auto"] = parameter(
        'Whether links have line of sight: `true`, `false`, or `"auto"` as the place has it.',
        default="auto",
    )
    los_step_m: float = parameter(
        "The grid of the line-of-sight field. On a finer one, the state flips more often.",
        default=50.0,
        ge=1,
        le=1000,
    )
    shadowing: bool = parameter("Whether it has the model's shadowing.", default=True)
    indoor_m: float | None = parameter(
        "How far UEs are inside a building, for shadowing and line of sight alone. A group's "
        "`inside` draws this for each UE, and adds the building's loss.",
        default=None,
        ge=0,
        le=1000,
    )
    shadowing_seed: int | None = parameter(
        "Fixes line of sight and shadowing. By default that of `[handover]`.",
        default=None,
        ge=0,
        lt=2**63,
    )

    def __post_init__(self) -> None:
        if not LOWEST_CARRIER_GHZ <= self.carrier_ghz <= self.valid.highest_ghz:
            raise InputError(
                f"{type(self).__name__} holds for a carrier_ghz of {LOWEST_CARRIER_GHZ:g} to "
                f"{self.valid.highest_ghz:g}, not {self.carrier_ghz:g}"
            )

    def gain_db(self, t_s: np.ndarray, ue_m: np.ndarray, cells: Cells) -> np.ndarray:
        """The gain in dB for each of the UE's places and each cell, as `Channel` describes."""
        link = (ground_distances_m(ue_m, cells), cells.position_m[:, 2], ue_m[:, 2, None])
        is_los = self.is_los(ue_m, cells)
        loss_db = np.where(is_los, self.los_loss_db(*link), self.nlos_loss_db(*link))
        return self.shadowing_db(ue_m, cells, is_los) - loss_db

    def is_los(self, ue_m: np.ndarray, cells: Cells) -> np.ndarray:
        """Which links have line of sight: those where Φ(G) < P(LOS), for the site's field G."""
        if self.los != "auto":
            return np.full((len(ue_m), len(cells)), self.los)
        outdoor_m = np.maximum(ground_distances_m(ue_m, cells) - (self.indoor_m or 0), 0)
        field = read_values(self._fields().sight, self._sight_lattice(), cells.site, ue_m)
        return ndtr(field) <= self.los_probability(outdoor_m, ue_m[:, 2, None])

    def shadowing_db(self, ue_m: np.ndarray, cells: Cells, is_los: np.ndarray) -> np.ndarray:
        """What shadowing adds to each link, in dB. The two states have independent fields."""
        link = (ground_distances_m(ue_m, cells), cells.position_m[:, 2], ue_m[:, 2, None])
        los_db, nlos_db = self._deviations_db(*link)

        def field(decorrelation_m: float, shift: int = 0) -> np.ndarray:
            lattice = Lattice.finest(decorrelation_m)
            return read_values(self._fields().shadowing, lattice, cells.site, ue_m, shift)

        if self.indoor_m is not None:
            return los_db * field(self.decorrelations.indoor_m)
        in_sight_db = los_db * field(self.decorrelations.los_m)
        out_of_sight_db = nlos_db * field(self.decorrelations.nlos_m, NLOS_SHIFT)
        return np.where(is_los, in_sight_db, out_of_sight_db)

    def los_loss_db(
        self, ground_m: np.ndarray, site_height_m: np.ndarray, ue_height_m: np.ndarray
    ) -> np.ndarray:
        """The path loss with line of sight, in dB."""
        raise NotImplementedError

    def nlos_loss_db(
        self, ground_m: np.ndarray, site_height_m: np.ndarray, ue_height_m: np.ndarray
    ) -> np.ndarray:
        """The path loss without it, in dB. It is never the smaller of the two."""
        raise NotImplementedError

    def los_probability(self, ground_m: np.ndarray, ue_height_m: np.ndarray) -> np.ndarray:
        """P(LOS)."""
        raise NotImplementedError

    def deviations_db(
        self, ground_m: np.ndarray, site_height_m: np.ndarray, ue_height_m: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The standard deviations of the shadowing outdoors, with line of sight and without."""
        raise NotImplementedError

    def indoors(self, depth_m: float) -> Self:
        """This channel for a UE so far inside a building. cellpace adds the building's loss."""
        return with_arguments(self, indoor_m=depth_m)

    def _fields(self) -> Fields:
        """The random fields that `shadowing_seed` fixes."""
        seed = self.shadowing_seed
        if seed is None:
            raise InputError(
                f"{type(self).__name__} has no shadowing_seed. A class that holds one can name "
                "shadowing_seed and carrier_ghz in its constructor, and pass them on"
            )
        sight = _field(seed, "line of sight", self._sight_lattice())
        return Fields(sight, _field(seed, "channel", Lattice.finest(STEPS_PER_DECORRELATION)))

    def check_cells(self, network: Network, ids: np.ndarray) -> Iterator[Note]:
        """Refuse sites on the ground, and warn of others that the model was not made for."""
        valid = self.valid
        heights_m = np.asarray(network.height_m)
        if heights_m.min() < LOWEST_SITE_M:
            raise InputError(
                f"it needs sites above the ground, but one is {heights_m.min():g} m high. Give "
                f"their layout a height_m, such as {valid.usual_site_m:g}, or for a file's own "
                'heights set sectors = "file"'
            )
        lowest_m, highest_m = valid.site_heights_m
        unusual_m = heights_m[(heights_m < lowest_m) | (heights_m > highest_m)]
        if unusual_m.size:
            yield _out_of_range(
                f"it is for sites {lowest_m:g} to {highest_m:g} m high, but one is "
                f"{unusual_m[0]:g} m high."
            )
        density_per_km2 = network.true_density_per_km2
        near_share = 1 - math.exp(-math.pi * NEAREST_VALID_M**2 * density_per_km2 / M2_PER_KM2)
        if near_share > NOTED_SHARE_TOO_NEAR:
            yield _out_of_range(
                f"it holds from {NEAREST_VALID_M:g} m on, but about {near_share:.0%} of places are "
                "nearer to a site."
            )
        if spacing_m(density_per_km2) > valid.farthest_m:
            yield _out_of_range(f"it holds up to {valid.farthest_m:,g} m, but cells are larger.")

    def check_heights(self, lowest_m: float, highest_m: float) -> Iterator[Note]:
        """Warn of UEs at heights that the model was not made for."""
        least_m = self.valid.lowest_ue_m
        if lowest_m < least_m - HEIGHT_SLACK_M:
            yield _out_of_range(
                f"it is for UEs from {least_m:g} m up, and takes those at {lowest_m:.3g} m to be "
                f"that high. Give their group a height_m, such as 1.5."
            )
        if highest_m > HIGHEST_UE_M + HEIGHT_SLACK_M:
            yield _out_of_range(
                f"it is for UEs up to {HIGHEST_UE_M:g} m, and uses the formulas of that height "
                f"for those at {highest_m:,.0f} m."
            )

    def _height_in_range_m(self, ue_height_m: np.ndarray) -> np.ndarray:
        """The hU of the formulas. Distances go by the true height."""
        return np.clip(ue_height_m, self.valid.lowest_ue_m, HIGHEST_UE_M)

    def _deviations_db(self, *link: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        if not self.shadowing:
            return np.zeros(()), np.zeros(())
        if self.indoor_m is not None:
            return np.array(self.indoor_shadowing_db), np.array(self.indoor_shadowing_db)
        return self.deviations_db(*link)

    def _sight_lattice(self) -> Lattice:
        return Lattice.of(self.decorrelations.sight_m, self.los_step_m)

    def _compiled_model(self, law: Law) -> CompiledModel:
        """The form for kernels."""
        sight, shadowing = map(packed, self._fields())
        indoor_m = np.nan if self.indoor_m is None else float(self.indoor_m)
        return CompiledModel(law, sight, shadowing, indoor_m)

    def _law(self, model_number: int) -> Law:
        return Law(
            model_number,
            carrier_ghz=float(self.carrier_ghz),
            los={False: NEVER_LOS, "auto": LOS_BY_PLACE, True: ALWAYS_LOS}[self.los],
            has_shadowing=self.shadowing,
            indoor_shadowing_db=float(self.indoor_shadowing_db),
            sight_lattice=self._sight_lattice(),
            los_lattice=Lattice.finest(self.decorrelations.los_m),
            nlos_lattice=Lattice.finest(self.decorrelations.nlos_m),
            indoor_lattice=Lattice.finest(self.decorrelations.indoor_m),
        )


def direct_distance_m(
    ground_m: np.ndarray, site_height_m: np.ndarray, ue_height_m: np.ndarray
) -> np.ndarray:
    """D, the distance in three dimensions."""
    return np.sqrt(ground_m**2 + (site_height_m - ue_height_m) ** 2 + NEAREST_M2)


def free_space_at_1m_db(carrier_ghz: float) -> float:
    """K = 20 lg(40π f / 3)."""
    return 20 * math.log10(40 * math.pi * carrier_ghz / 3)


def falling_probability(
    ground_m: np.ndarray, certain_m: np.ndarray | float, decay_m: np.ndarray | float
) -> np.ndarray:
    """The usual form of P(LOS): 1 up to d1, and then d1/d + (1 - d1/d) exp(-d/p1)."""
    near_share = certain_m / np.maximum(ground_m, certain_m)
    return near_share + (1 - near_share) * np.exp(-ground_m / decay_m)


def _out_of_range(text: str) -> Note:
    return warning("channel_range", text)


@lru_cache(maxsize=4)  # Each UE has a channel of its own, and all of them read the same fields.
def _field(seed: int, name: str, lattice: Lattice) -> np.ndarray:
    values = draw_values(stream(seed, name), lattice)
    values.flags.writeable = False
    return values
