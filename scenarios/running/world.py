"""A scenario made real: its network drawn, its files read, its UEs and estimators ready."""

import copy
import itertools
from bisect import bisect_right
from collections.abc import Collection, Iterator, Sequence
from functools import cached_property, partial
from typing import Any

from estimators.signal_fit import SignalFit
from estimators.support.errors import InputError
from scenarios.config.estimator_choice import EstimatorChoice
from scenarios.config.keys import MAX_UES
from scenarios.config.loading import ScenarioSource, load
from scenarios.config.scenario import Scenario
from scenarios.readers.frame import Frame
from scenarios.readers.sites.site_file import SiteFile
from scenarios.running import network_notes, setting_notes
from scenarios.running.calibration_trips import CalibrationTrips
from scenarios.running.count_correction import find_correction
from scenarios.running.fleets import Fleet, make_fleet, steering_of
from scenarios.running.signal_calibration import find_signal_fit
from scenarios.running.slots import make_slot
from simulator.engine.simulation import Simulation
from simulator.engine.ue import UE
from simulator.handover.policies import PolicyMaker
from simulator.layouts.network import Network
from simulator.plugins import blame
from simulator.recording.recorder import SHOWN_S, Recorder
from simulator.recording.windows import EstimatorSlot
from simulator.seeds import stream

SHOWN_UES = 12
SHOWN_PER_GROUP = 4


class World:
    """Its UEs are numbered through, group by group. They are made only when they are asked for."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.frame = Frame()
        self.corrections: dict[str, list[tuple[float, float]]] = {}  # By estimator.
        try:
            self.network = self._network()
            rule = self._rule()
            with blame(scenario.handover.who):
                self.coverage = rule.cover(self.network, scenario.seed)
            self.fleets = [self._fleet(number, rule) for number in range(len(scenario.groups))]
            self.slots = [self._slot(choice) for choice in scenario.estimators]
            self.frame.notes += setting_notes.of_estimators(scenario, self.slots, self.coverage)
        except InputError as error:
            raise scenario.error(error) from error.__cause__
        self._first_numbers = [0, *itertools.accumulate(map(len, self.fleets))]
        if len(self) > MAX_UES:
            raise scenario.error(f"{len(self):,} UEs are more than the limit of {MAX_UES:,}")
        self.frame.notes += network_notes.of_line(scenario, self.fleets, self.network)
        self.frame.notes += network_notes.of_sectors(scenario, self.coverage)
        self.frame.notes += network_notes.of_antennas(scenario, self.coverage)
        self.frame.notes += setting_notes.of_steering(self.fleets, self.slots)
        self.frame.notes += setting_notes.of_shared_state(scenario, self.fleets)
        self.frame.notes += setting_notes.of_live_objects(self.fleets)

    def __len__(self) -> int:
        return self._first_numbers[-1]

    @property
    def is_live(self) -> bool:
        """Whether some UEs can wait for one another, so that all need one environment."""
        return any(fleet.is_live for fleet in self.fleets)

    def ues(self, numbers: range) -> list[UE]:
        return [self._ue(number) for number in numbers]

    def _ue(self, number: int) -> UE:
        fleet_number = bisect_right(self._first_numbers, number) - 1
        return self.fleets[fleet_number].ue(number - self._first_numbers[fleet_number])

    def spans(self) -> Iterator[tuple[Fleet, range]]:
        """Each fleet with the numbers of its UEs."""
        numbers = itertools.starmap(range, itertools.pairwise(self._first_numbers))
        return zip(self.fleets, numbers, strict=True)

    @cached_property
    def shown(self) -> list[str]:
        """The UEs whose trips the report draws: the first few of each group, in turn."""
        names = []
        for turn in range(max(SHOWN_PER_GROUP, SHOWN_UES // len(self.fleets))):
            names += [fleet.ue(turn).name for fleet in self.fleets if turn < len(fleet)]
        return names[:SHOWN_UES]

    def recorder(self, shown: Collection[str] = (), shown_s: float = SHOWN_S) -> Recorder:
        return Recorder(self.coverage, self.slots, self.scenario.thresholds_kmh, shown, shown_s)

    def simulation(self, ues: Sequence[UE], recorder: Recorder, is_watched: bool) -> Simulation:
        return Simulation(
            self.coverage, ues, self.slots, recorder, is_watched=is_watched, **self.settings
        )

    @property
    def settings(self) -> dict[str, Any]:
        """The keyword arguments of a `Simulation`."""
        return {
            "seed": self.scenario.seed,
            "duration_s": self.scenario.duration_s,
            "thresholds_kmh": self.scenario.thresholds_kmh,
        }

    def _network(self) -> Network:
        component = self.scenario.layout
        layout = component.build()
        rng = stream(self.scenario.seed, "layout")
        if isinstance(layout, SiteFile):
            network = layout.read(self.frame, rng)
            self.frame.notes += network_notes.of_stated_density(network, layout.density_per_km2)
        else:
            with blame(component.who):
                try:
                    network = Network.draw(layout, rng, **self.scenario.masts)
                except InputError as error:
                    raise InputError(f"{component.who}: {error}") from None
        if getattr(layout, "density_per_km2", None) is None:
            self.frame.notes += network_notes.of_measured_density(network)
        return network

    def _rule(self) -> Any:
        component = self.scenario.handover
        policy = component.policy
        if policy is None:
            return component.build()
        maker = PolicyMaker(lambda rng: policy.build_for_one_ue(rng=rng))
        if component.instance is None:
            return component.build(policy=maker)
        rule = copy.copy(component.instance)
        rule.policy = maker
        return rule

    def _fleet(self, number: int, rule: object) -> Fleet:
        steering = steering_of(number, self.scenario, rule, self.coverage)
        return make_fleet(self.scenario.groups[number], steering, self.coverage, self.frame)

    def _slot(self, choice: EstimatorChoice) -> EstimatorSlot:
        thresholds_kmh = self.scenario.thresholds_kmh
        density_per_km2 = self.network.density_per_km2
        make = partial(make_slot, choice, thresholds_kmh, density_per_km2, **self._offered(choice))
        if choice.model.kind == "signal" and choice.model.arguments.get("signal_fit") is None:
            return make(signal_fit=self._signal_fit(choice))
        if not choice.calibrate:
            return make()
        curve, notes = find_correction(self._calibration_trips(choice), make())
        self.frame.notes += notes
        self.corrections[choice.name] = curve
        return make(correction=curve)

    def _signal_fit(self, choice: EstimatorChoice) -> SignalFit:
        period_s = self.coverage.report_period_s
        if period_s is None:
            raise InputError(
                f"{choice.model.key}: '{choice.name}' needs signals, and the rule "
                f'{self.scenario.handover.label} has none. Set handover.kind = "a3" or "radio"'
            )
        trips = self._calibration_trips(choice)
        return find_signal_fit(trips, choice.name, choice.window_s, period_s, self.frame.notes)

    def _calibration_trips(self, choice: EstimatorChoice) -> CalibrationTrips:
        steerers = [fleet.steering.estimator for fleet in self.fleets if fleet.steering]
        first, *others = self.scenario.groups
        height_m = first.antenna_height_m
        if self.coverage.has_signals and any(each.antenna_height_m != height_m for each in others):
            self.frame.notes.append(
                f"'{choice.name}' is calibrated at the height of '{first.name}', {height_m:g} m."
            )
        return CalibrationTrips(
            coverage=self.coverage,
            thresholds_kmh=self.scenario.thresholds_kmh,
            seed=self.scenario.seed,
            is_steered=choice.name in steerers,
            height_m=height_m,
        )

    def _offered(self, choice: EstimatorChoice) -> dict[str, Any]:
        """What an estimator may know of the network, beside its density."""
        network = self.network
        if (
            network.corridor
            and choice.model.kind == "count"
            and choice.model.arguments["local_density"]
        ):
            raise InputError(
                f"{choice.model.key}.local_density is for sites that cover an area, and these lie "
                "on one line; remove it, and the count uses their spacing"
            )
        offered: dict[str, Any] = {"sites": network.sites}
        offered["site_error_seed"] = int(stream(self.scenario.seed, "site errors").integers(2**62))
        if network.sites.sectors:
            offered["sectors"] = network.effective_sectors
            # Along a line, how many sectors a UE meets depends on its side, but not so the sites.
            if network.line_spacing_m and choice.model.arguments.get("sectors") is None:
                offered["sites_only"] = True
        return offered


def network(scenario: ScenarioSource) -> Network:
    """The network that a scenario runs on.

    Parameters
    ----------
    scenario : str, Path, mapping or Scenario
        As for `load`.

    Returns
    -------
    Network
        Its `sites` are a `SiteMap`, and its `graph()` is the cell adjacency.

    Examples
    --------
    >>> import cellpace
    >>> cellpace.network("train").density_per_km2
    1000.0
    """
    return World(load(scenario)).network
