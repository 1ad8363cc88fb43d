"""One tier's radio, from its keys: its channel, its antennas and its power."""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from estimators.support.errors import InputError
from estimators.support.notes import Note, about
from estimators.support.parameters import is_chosen
from simulator.copies import own_copy
from simulator.handover.settings import USUAL_ELEMENTS, Macro, RadioSettings, shadowing_db_of
from simulator.layouts.network import Network
from simulator.plugins import blame, blame_if_users, has_method
from simulator.radio.antenna import Pattern
from simulator.radio.carrier import Propagation, Tier, make_tier
from simulator.radio.channels.interface import LIGHT_M_PER_NS, ChannelMaker
from simulator.radio.channels.log_distance import LogDistance
from simulator.radio.laws import ASKED, law_of
from simulator.radio.penetration import Shelter
from simulator.radio.town import Town
from simulator.seeds import stream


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
        self.carrier_ghz = float(keys.carrier_ghz or self._maker.carrier_ghz or usual_carrier_ghz)
        self.channel = self.new_channel(stream(place_seed, "channel of no UE"))
        self.who = f"{self.key} ({type(self.channel).__name__})"
        if not has_method(self.channel, "gain_db", 3):
            raise InputError(f"{self.who} needs a method gain_db(self, t_s, ue_m, cells)")
        self.law = law_of(self.channel)
        self.pattern = self._pattern()

    @property
    def is_asked(self) -> bool:
        """Whether its gains come from `gain_db`, and not from a kernel."""
        return self.law.model == ASKED

    @property
    def measured_cells(self) -> int:
        """The key of that name, whose default gives way to the channel's `usual_measured_cells`."""
        cells = self._settings.measured_cells
        return int(
            cells if is_chosen(cells) else getattr(self.channel, "usual_measured_cells", cells)
        )

    def new_channel(self, rng: np.random.Generator, shelter: Shelter | None = None) -> Any:
        """The channel of one UE."""
        channel = self._maker.make(
            carrier_ghz=self.carrier_ghz, shadowing_seed=self._place_seed, rng=rng
        )
        indoor_m = shelter and shelter.indoor_m(channel)
        if indoor_m is None or not has_method(channel, "indoors", 1):
            return channel
        with blame_if_users(self.who):
            return channel.indoors(indoor_m) or channel

    def cover_db(self, shelter: Shelter | None) -> float:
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

    def town_for(self, shelter: Shelter | None) -> Town:
        """One UE's compiled model of TR 38.901."""
        indoor_m = shelter.indoor_m(self.channel) if shelter else None
        return self._town if indoor_m is None else self._town._replace(indoor_m=indoor_m)

    @cached_property
    def _town(self) -> Town:
        return self.channel._town(self.law)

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

    return ChannelMaker(make, getattr(given, "carrier_ghz", None))
