"""A scenario's groups made real: their models built, their tracks read."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from estimators.support.errors import InputError, suggestion
from scenarios.config.scenario import CheckedGroup, Scenario
from scenarios.readers.surroundings import Surroundings, bound
from simulator.engine.live import LiveUE, is_live
from simulator.engine.ue import UE
from simulator.handover.base import Coverage
from simulator.handover.steering import FIXED, TRUTH, Steering


@dataclass(frozen=True)
class Fleet:
    """The UEs of one group: `count` trips for each model, with the passengers of each in a row."""

    group: CheckedGroup
    models: list[tuple[str | None, Any]]  # With the track's id, where it has one.
    confined: bool | None
    steering: Steering | None

    def __len__(self) -> int:
        return self.trips * self.seats

    @property
    def trips(self) -> int:
        return len(self.models) * self.group.count

    @property
    def seats(self) -> int:
        return self.group.passengers or 1

    @property
    def first_model(self) -> Any:
        _, model = self.models[0]
        return model

    @property
    def is_live(self) -> bool:
        return is_live(self.first_model)

    def ue(self, number: int, seat: int = 0) -> UE:
        """A passenger of the trip with this number."""
        group = self.group
        model_number, copy_number = divmod(number, group.count)
        track, model = self.models[model_number]
        if track is None:
            label = str(number)
        else:
            label = track if group.count == 1 else f"{track}/{copy_number}"
        trips_name = group.trips_name
        ue_class = LiveUE if is_live(model) else UE
        return ue_class(
            name=f"{group.name}/{label}/{seat}" if self.seats > 1 else f"{group.name}/{label}",
            group=group.name,
            mobility=model,
            confined=self.confined,
            steering=self.steering,
            trip_name=f"{trips_name}/{label}",
            number=number,
            group_trip_name=trips_name,
            height_m=group.antenna_height_m,
            seat=seat,
            inside=group.inside,
        )


def make_fleet(group: CheckedGroup, steering: Steering | None, surroundings: Surroundings) -> Fleet:
    model = bound(group.mobility.build(), surroundings, group.mobility.who)
    if isinstance(model, Mapping):  # Recorded tracks, by name.
        return Fleet(group, list(model.items()), bool(group.stay_inside), steering)
    if is_live(model) and group.stay_inside:
        raise InputError(
            f"{group.mobility.who} is a live model, which goes where it says; remove stay_inside"
        )
    confined = group.stay_inside
    if confined is None:
        confined = getattr(model, "is_random", None)
    return Fleet(group, [(None, model)], confined, steering)


def steering_of(
    group_number: int, scenario: Scenario, rule: object, coverage: Coverage
) -> Steering | None:
    """Whose mobility state tunes the rule for a group's UEs, if anyone's."""
    source = scenario.groups[group_number].steer
    key = f"ues.{group_number}.steer"
    if source is None and coverage.is_steerable:
        source = getattr(rule, "steer", None)
        key = "handover.steer"
    if source is None or source == FIXED:
        return None
    if not coverage.is_steerable:
        raise InputError(f'{key} needs a rule that a state can tune: set handover.kind = "a3"')
    if source == TRUTH:
        return Steering(estimator=None)
    names = [choice.name for choice in scenario.estimators]
    if source not in names:
        hint = suggestion(source, [*names, FIXED, TRUTH])
        raise InputError(f"{key}: no estimator is called '{source}'; {hint}")
    return Steering(estimator=source)
