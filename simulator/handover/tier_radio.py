"""One tier's radio, from its keys: its channel, its antennas and its power."""

import math
from collections.abc import Iterator
from functools import cached_property
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from estimators.support.errors import InputError
from estimators.support.notes import Note, about
from estimators.support.parameters import declared_fields, is_chosen, with_arguments
from simulator.copies import own_copy
from simulator.handover.settings import USUAL_ELEMENTS, Macro, RadioSettings, shadowing_db_of
from simulator.layouts.network import Network
from simulator.plugins import blame, blame_if_users, has_method
from simulator.radio.antenna import Pattern
from simulator.radio.carrier import Propagation, Tier, make_tier
from simulator.radio.channels.interface import LIGHT_M_PER_NS, ChannelMaker
from simulator.radio.channels.log_distance import LogDistance
from simulator.radio.laws import ASKED, LOG_DISTANCE, law_of
from simulator.radio.penetration import Shelter
from simulator.radio.town import CompiledModel
from simulator.seeds import stream


class PowerLaw(NamedTuple):
    """A level that falls with a power of the distance."""

    level_dbm: float  # At 1 m.
    exponent: float


class TierRadio:
    """`channel` stands for those of all UEs, in all that is asked once for a run."""

    def __init__(
        self,
        settings: RadioSettings,
        keys: RadioSettings | Macro,
        network: Network,
        place_seed: int,
        usual_carrier_ghz: float,
    ) -> None:
        self.key = "handover.channel" if keys is settings else "handover.macro.channel"
        self.keys = keys
        self.network = network
        self._settings = settings
        self._place_seed = place_seed
        self._maker = _maker_of(keys, self.key)
        self.carrier_ghz = _first_number(
            self._maker.given_ghz, keys.carrier_ghz, self._maker.default_ghz, usual_carrier_ghz
        )
        self.channel = self.new_channel(stream(place_seed, "channel of no UE"))
        self.who = f"{self.key} ({type(self.channel).__name__})"
        self._take_channels_carrier()
        _refuse_hidden_keys(self.channel, self.who)
        if not has_method(self.channel, "gain_db", 3):
            raise InputError(f"{self.who} needs a method gain_db(self, t_s, ue_m, cells)")
        self.law = law_of(self.channel)
        self.pattern = self._pattern()

    def _take_channels_carrier(self) -> None:
        """A channel may have come with a frequency. Fading and walls must then have the same."""
        own_ghz = _first_number(getattr(self.channel, "carrier_ghz", None), self.carrier_ghz)
        if self.keys.carrier_ghz not in (None, own_ghz):
            raise InputError(
                f"{self.who} has a carrier_ghz of {own_ghz:g}, and "
                f"{self.key.removesuffix('.channel')} one of {self.keys.carrier_ghz:g}; give only "
                "one of them"
            )
        self.carrier_ghz = own_ghz

    @property
    def is_asked(self) -> bool:
        """Whether its gains come from `gain_db`, and not from a kernel."""
        return self.law.model == ASKED

    @property
    def is_drawn(self) -> bool:
        """Whether its channel is given a seed or a generator, and so may draw its gains."""
        return self._maker.is_seeded

    @property
    def one_law(self) -> PowerLaw | None:
        """The law of all its cells, unless they differ in power or have another channel."""
        powers_dbm = np.unique(self._power_dbm())
        if self.law.model != LOG_DISTANCE or len(powers_dbm) > 1:
            return None
        return PowerLaw(float(powers_dbm[0]) - self.law.loss_at_1m_db, self.law.exponent)

    @property
    def measured_cells(self) -> int:
        """The key of that name, whose default gives way to the channel's `usual_measured_cells`."""
        cells = self._settings.measured_cells
        return int(
            cells if is_chosen(cells) else getattr(self.channel, "usual_measured_cells", cells)
        )

    def new_channel(self, rng: np.random.Generator, shelter: Shelter | None = None) -> Any:
        """The channel of one UE."""
        shared = {"carrier_ghz": self.carrier_ghz, "shadowing_seed": self._place_seed}
        channel = self._maker.make(rng=rng, **shared)
        # A subclass's own constructor, or a user who made the object, may have left them open.
        declared = declared_fields(type(channel)).keys() & shared.keys()
        left_open = {
            name: shared[name] for name in declared if not is_chosen(getattr(channel, name))
        }
        if left_open:
            with blame_if_users(self.key):
                channel = with_arguments(channel, **left_open)
        indoor_m = shelter and shelter.indoor_m(channel)
        if indoor_m is None or not has_method(channel, "indoors", 1):
            return channel
        with blame_if_users(self.who):
            return channel.indoors(indoor_m) or channel

    def shelter_db(self, shelter: Shelter | None) -> float:
        """The loss of a UE's car or building."""
        return shelter.loss_db(self.channel, self.carrier_ghz) if shelter else 0.0

    @cached_property
    def tier(self) -> Tier:
        has_fading = self._settings.fading_branches > 0
        propagation = Propagation(
            power_dbm=self._power_dbm(),
            pattern=self.pattern,
            law=self.law,
            wavelength_m=LIGHT_M_PER_NS / self.carrier_ghz if has_fading else 0.0,
            shadowing_db=shadowing_db_of(self._settings, self.keys),
            site_correlation=float(self._settings.site_correlation),
        )
        return make_tier(self.network, propagation)

    def compiled_for(self, shelter: Shelter | None) -> CompiledModel:
        """One UE's compiled model of TR 38.901."""
        indoor_m = shelter.indoor_m(self.channel) if shelter else None
        return (
            self._compiled_model
            if indoor_m is None
            else self._compiled_model._replace(indoor_m=indoor_m)
        )

    @cached_property
    def _compiled_model(self) -> CompiledModel:
        return self.channel._compiled_model(self.law)

    def checked(self, hook: str, *arguments: Any) -> Iterator[Note]:
        """The notes of one of the channel's optional checks, which may also refuse."""
        if not has_method(self.channel, hook, len(arguments)):
            return
        with blame_if_users(self.who):
            try:
                notes = list(getattr(self.channel, hook)(*arguments) or ())
            except InputError as error:
                raise InputError(f"{self.who}: {error}") from None
        yield from (about(self.who, note) for note in notes)

    def _pattern(self) -> Pattern | None:
        settings = self._settings
        if getattr(self.channel, "includes_antennas", False):
            return None
        if self.keys.antenna == "tr38901":
            return Pattern.of_column(self.keys.antenna_elements or USUAL_ELEMENTS)
        return Pattern.of(
            settings.beamwidth_deg,
            settings.max_attenuation_db,
            settings.vertical_beamwidth_deg,
            settings.max_vertical_attenuation_db,
        )

    def _power_dbm(self) -> np.ndarray:
        """What is added to the channel's gain, for each cell or for all."""
        if getattr(self.channel, "is_rsrp", False):
            return np.array(10 * math.log10(self._settings.subcarriers))
        own_dbm = np.nan if self.network.power_dbm is None else self.network.power_dbm
        power_dbm = np.where(np.isnan(own_dbm), self.keys.tx_power_dbm, own_dbm)
        if self.pattern is None:
            return power_dbm
        return power_dbm + self.keys.antenna_gain_db + self.pattern.peak_gain_db


def _maker_of(keys: RadioSettings | Macro, key: str) -> ChannelMaker:
    """A scenario puts a maker in the place of its channel. A bare rule can have an object."""
    given = keys.channel
    if isinstance(given, ChannelMaker):
        return given
    if given is None:
        given = LogDistance(
            pathloss_at_1km_db=keys.pathloss_at_1km_db, pathloss_exponent=keys.pathloss_exponent
        )
    if isinstance(given, str | dict | type):
        raise InputError(f"outside a scenario, {key} must be an object, not {given!r:.60}")

    def make(**offered: Any) -> Any:
        with blame(key):
            return own_copy(given)

    return ChannelMaker(make)


def _first_number(*values: Any) -> float:
    """The first that is a number, and no default that gives way."""
    return next(float(each) for each in values if isinstance(each, Real) and is_chosen(each))


def _refuse_hidden_keys(channel: object, who: str) -> None:
    """A subclass's plain attribute is hidden by the built-in's parameter of the same name."""
    attributes = vars(type(channel))
    if "__pydantic_fields__" in attributes:
        return
    for name in sorted(declared_fields(type(channel)).keys() & attributes.keys()):
        if attributes[name] != getattr(channel, name):
            raise InputError(
                f"{who}: its class attribute {name} would be ignored; give it as a key of the "
                "channel, or pass it to super().__init__"
            )
