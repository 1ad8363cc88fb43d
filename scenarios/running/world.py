"""A scenario made real: its network drawn, its files read, its UEs and estimators ready."""

import copy
import itertools
import math
from bisect import bisect_right
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

from estimators.support.errors import InputError, suggestion
from scenarios.config.loading import ScenarioSource, load
from scenarios.config.scenario import MAX_UES, EstimatorChoice, Group, Scenario
from scenarios.readers.positions import Frame
from scenarios.readers.sites import SiteFile
from scenarios.readers.street_map import StreetFile
from scenarios.readers.tracks import TrackFile
from scenarios.running.count_correction import correction_curve
from simulator.engine.simulation import Simulation
from simulator.engine.ue import UE
from simulator.handover.base import Steering
from simulator.layouts.network import Network
from simulator.mobility.base import Mobility
from simulator.plugins import CheckedEstimator, blame
from simulator.recording.recorder import Recorder
from simulator.recording.windows import EstimatorSlot
from simulator.seeds import stream

SHOWN_UES, SHOWN_PER_GROUP = 12, 4
RANDOMNESS_WAYPOINTS = 200
DOUBTFUL_DENSITY_RATIO = 2


@dataclass(frozen=True)
class Fleet:
    """The UEs of one group: `count` copies of each model."""

    group: Group
    models: list[tuple[str | None, Mobility]]  # With the track's id, where it has one.
    confined: bool
    steering: Steering | None

    def __len__(self) -> int:
        return len(self.models) * self.group.count

    def ue(self, number: int) -> UE:
        name, count = self.group.name, self.group.count
        track, model = self.models[number // count]
        label = number if track is None else track if count == 1 else f"{track}/{number % count}"
        return UE(
            f"{name}/{label}",
            name,
            model,
            self.confined,
            self.steering,
            f"{self.group.trips or name}/{label}",
        )


class World:
    def __init__(self, scenario: Scenario) -> None:
        self.scenario, self.frame = scenario, Frame()
        try:
            self.network = self._network()
            self.coverage = scenario.handover.build().cover(self.network, scenario.seed)
            self.fleets = [self._fleet(group) for group in scenario.groups]
            self.corrections: dict[str, list[tuple[float, float]]] = {}
            self.slots = [self._slot(choice) for choice in scenario.estimators]
        except InputError as error:
            raise scenario.error(error) from error.__cause__
        self._firsts = [0, *itertools.accumulate(map(len, self.fleets))]
        if len(self) > MAX_UES:
            raise scenario.error(f"{len(self):,} UEs are more than the limit of {MAX_UES:,}")

    def __len__(self) -> int:
        return self._firsts[-1]

    def ues(self, numbers: range) -> list[UE]:
        places = ((bisect_right(self._firsts, number) - 1, number) for number in numbers)
        return [self.fleets[fleet].ue(number - self._firsts[fleet]) for fleet, number in places]

    def spans(self) -> Iterator[tuple[Fleet, range]]:
        return zip(self.fleets, map(range, self._firsts, self._firsts[1:]), strict=True)

    @cached_property
    def shown(self) -> list[str]:
        """The UEs whose trips the report draws: the first few of each group, in turn."""
        turns = range(max(SHOWN_PER_GROUP, SHOWN_UES // len(self.fleets)))
        return [
            fleet.ue(turn).name for turn in turns for fleet in self.fleets if turn < len(fleet)
        ][:SHOWN_UES]

    def recorder(self, shown: Collection[str] = ()) -> Recorder:
        return Recorder(self.coverage, self.slots, self.scenario.thresholds_kmh, shown)

    def simulation(self, ues: Sequence[UE], recorder: Recorder) -> Simulation:
        scenario = self.scenario
        return Simulation(
            self.coverage,
            ues,
            self.slots,
            recorder,
            seed=scenario.seed,
            duration_s=scenario.duration_s,
            thresholds_kmh=scenario.thresholds_kmh,
        )

    def _network(self) -> Network:
        component = self.scenario.layout
        layout = component.build()
        if isinstance(layout, SiteFile):
            network = layout.read(self.frame)
        else:
            with blame(component.who):
                try:
                    network = Network.draw(layout, stream(self.scenario.seed, "layout"))
                except InputError as error:
                    raise InputError(f"{component.who}: {error}") from None
        if (
            network.area
            and network.area.is_strip
            and getattr(layout, "density_per_km2", None) is None
        ):
            self.frame.notes.append(
                "Warning: the sites lie on one line and cover no area. Their density is taken from their spacing, "
                f"as {network.density_per_km2:.4g} per km²; set layout.density_per_km2 to use another."
            )
        if (
            isinstance(layout, SiteFile)
            and layout.density_per_km2
            and network.area
            and not network.area.is_strip
        ):
            measured = network.measured_density_per_km2()
            if (
                not 1 / DOUBTFUL_DENSITY_RATIO
                < layout.density_per_km2 / measured
                < DOUBTFUL_DENSITY_RATIO
            ):
                self.frame.notes.append(
                    f"Warning: layout.density_per_km2 is {layout.density_per_km2:g}, but the file's sites have "
                    f"{measured:.4g} per km². Remove the key to use theirs."
                )
        return network

    def _fleet(self, group: Group) -> Fleet:
        model, steering = group.mobility.build(), self._steering(group)
        if isinstance(model, TrackFile):
            return Fleet(
                group, list(model.read(self.frame).items()), bool(group.stay_inside), steering
            )
        if isinstance(model, StreetFile):
            model = model.read(self.frame, self.network)
        elif hasattr(model, "place") and group.mobility.is_built_in:
            model = model.place(self.network)
        confined = self._is_random(model, group) if group.stay_inside is None else group.stay_inside
        return Fleet(group, [(None, model)], confined, steering)

    def _steering(self, group: Group) -> Steering | None:
        rule, names = self.scenario.handover, [choice.name for choice in self.scenario.estimators]
        key = (
            "handover.steer"
            if group.steer is None
            else f"ues.{self.scenario.groups.index(group)}.steer"
        )
        source = (
            (rule.arguments.get("steer") if rule.is_built_in else None)
            if group.steer is None
            else group.steer
        )
        if source in (None, "fixed"):
            return None
        if rule.kind != "a3":
            raise InputError(f'{key} needs a rule with a time-to-trigger: set handover.kind = "a3"')
        if source != "truth" and source not in names:
            raise InputError(
                f"{key}: no estimator is called '{source}'; {suggestion(str(source), [*names, 'fixed', 'truth'])}"
            )
        return Steering(None if source == "truth" else source)

    def _is_random(self, model: Any, group: Group) -> bool:
        """A user's model is taken as random if it draws from its generator."""
        if self.network.area is None or hasattr(model, "is_random"):
            return bool(getattr(model, "is_random", False))
        rng = stream(0, "probe")
        start = self.network.random_point_m(rng)
        before = rng.bit_generator.state
        with blame(group.mobility.who):
            for _ in itertools.islice(copy.copy(model).waypoints(start, rng), RANDOMNESS_WAYPOINTS):
                pass
        return rng.bit_generator.state != before

    def _slot(self, choice: EstimatorChoice) -> EstimatorSlot:
        scenario, network = self.scenario, self.network
        make = partial(
            make_slot, choice, scenario.thresholds_kmh, network.density_per_km2, sites=network.sites
        )
        if not choice.calibrate:
            return make()
        is_steered = any(
            fleet.steering and fleet.steering.estimator == choice.name for fleet in self.fleets
        )
        curve = correction_curve(
            self.coverage, make(), scenario.thresholds_kmh, scenario.seed, is_steered
        )
        self.corrections[choice.name] = curve
        return make(correction=curve)


def network(scenario: ScenarioSource) -> Network:
    """The network that a scenario runs on; its `graph()` is the cell adjacency."""
    return World(load(scenario)).network


def make_slot(
    choice: EstimatorChoice,
    thresholds_kmh: tuple[float, float],
    density_per_km2: float | None,
    **offered: Any,
) -> EstimatorSlot:
    """Check that the estimator can be built from what the network offers, and say how to make more."""
    component = choice.model
    supplied = {
        "density_per_km2": choice.density_per_km2 or density_per_km2,
        "thresholds_kmh": thresholds_kmh,
        "window_s": choice.window_s,
        **offered,
    }
    first = component.build(**supplied)

    def users_estimator() -> CheckedEstimator:
        with blame(component.who):
            inner = (
                component.build(**supplied) if component.instance is None else copy.deepcopy(first)
            )
        return CheckedEstimator(inner, component.who, thresholds_kmh)

    # `start` gives a built-in estimator new state, so copies can share all that was set up.
    make = partial(copy.copy, first) if component.is_built_in else users_estimator
    with blame(component.who):
        return EstimatorSlot(
            choice.name,
            make,
            choice.window_s,
            choice.step_s,
            detail_names=tuple(getattr(first, "detail_names", ())),
            highest_kmh=float(getattr(first, "highest_kmh", math.inf)),
            fewest_handovers=float(getattr(first, "fewest_handovers", 0.0)),
        )
