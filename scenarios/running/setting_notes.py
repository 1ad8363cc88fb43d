"""Notes on settings that are valid, but may not do what their author expects."""

from collections.abc import Iterator, MutableMapping, MutableSequence, MutableSet, Sequence
from typing import Any

import numpy as np

from estimators.support.errors import InputError
from estimators.support.sitemap import SiteMap
from scenarios.config.estimator_choice import EstimatorChoice
from scenarios.config.scenario import Scenario
from scenarios.config.validation import fields_of
from scenarios.running.fleets import Fleet
from simulator.copies import (
    RANDOM_GENERATORS,
    copied_attributes,
    objects_in_copy,
    uncopyable_attributes,
)
from simulator.handover.base import Coverage
from simulator.handover.steering import STEERING_STEP_S
from simulator.recording.windows import EstimatorSlot

MOST_COPIED_OBJECTS = 2_000  # Copying so many takes longer than a usual trip.
CHANGEABLE = (MutableSequence, MutableMapping, MutableSet, Iterator, *RANDOM_GENERATORS)


def of_estimators(
    scenario: Scenario, slots: Sequence[EstimatorSlot], coverage: Coverage
) -> Iterator[str]:
    for choice, slot in zip(scenario.estimators, slots, strict=True):
        if slot.measures and not coverage.has_signals:
            yield (
                f"Warning: '{slot.name}' has a method measure, which was never called: the rule "
                f'{scenario.handover.label} has no signals. Set handover.kind = "a3" or "radio".'
            )
        model = choice.model
        takes_density = model.instance is None and "density_per_km2" in fields_of(model.cls)
        if choice.density_per_km2 and not takes_density:
            yield (
                f"Warning: {model.key}.density_per_km2 has no effect, as '{slot.name}' is not "
                "built from a class that takes it."
            )
        yield from _of_objects_own_settings(choice)
        yield from _of_own_map(choice, coverage.network.sites)


def _of_objects_own_settings(choice: EstimatorChoice) -> Iterator[str]:
    """The keys beside a user's object do not reach it."""
    given: dict[str, Any] = {"window_s": choice.window_s, "thresholds_kmh": choice.thresholds_kmh}
    for key, value in given.items():
        own_value = getattr(choice.model.instance, key, None)
        if value is not None and own_value is not None and not np.array_equal(value, own_value):
            yield (
                f"Warning: {choice.model.key}.{key} is {value}, but the object '{choice.name}' "
                f"keeps its own {own_value}. Remove the key, or give the class in its place."
            )


def _of_own_map(choice: EstimatorChoice, true_sites: SiteMap) -> Iterator[str]:
    model = choice.model
    sites = model.arguments.get("sites", getattr(model.instance, "sites", None))
    if not isinstance(sites, SiteMap):
        return
    if true_sites.sectors and not (sites.sectors or sites.ids is not None):
        raise InputError(
            f"{model.key}: the map of '{choice.name}' has no sectors, so it would take the "
            "network's cell numbers for those of sites; give its SiteMap the network's sectors"
        )
    cells = sites.cell_ids_of(np.arange(sites.cell_count))
    if all(true_sites.index_of(cell) is None for cell in cells):
        yield (
            f"Warning: the map of '{choice.name}' has no cell id in common with the network, so it "
            "is of no use. Give its SiteMap the network's ids."
        )


def of_steering(fleets: Sequence[Fleet], slots: Sequence[EstimatorSlot]) -> Iterator[str]:
    steerings = {fleet.steering.estimator: fleet.steering for fleet in fleets if fleet.steering}
    for slot in slots:
        steering = steerings.get(slot.name)
        if steering and not slot.is_repeatable and slot.step_s > STEERING_STEP_S:
            yield (
                f"'{slot.name}' steers by its latest window, so the state changes only each "
                f"{slot.step_s:g} s. For more often, lower its step_s, or mark its estimate "
                "with @cellpace.repeatable."
            )


def of_shared_state(scenario: Scenario, fleets: Sequence[Fleet]) -> Iterator[str]:
    """Each UE gets a copy of a waypoint model or a policy, as far as Python can copy it."""
    copied = {
        fleet.group.mobility.who: fleet.first_model
        for fleet in fleets
        if not (fleet.is_live or fleet.group.mobility.is_built_in)
    }
    policy = scenario.handover.policy
    if policy and policy.instance is not None:
        copied[policy.who] = policy.instance
    for who, model in copied.items():
        yield from _of_copied_model(who, model)


def _of_copied_model(who: str, model: object) -> Iterator[str]:
    names = uncopyable_attributes(model)
    if names:
        yield (
            f"Warning: {who} holds {', '.join(names)}, which cannot be copied. All UEs share "
            "it, so what one of them does can depend on the others."
        )
    for name, value in copied_attributes(model).items():
        if isinstance(value, RANDOM_GENERATORS):
            yield (
                f"Warning: {who} holds the random generator {name}. Each UE gets a copy of it, so "
                "all draw the same numbers. Draw from the rng that cellpace hands over instead."
            )
        elif objects_in_copy(value, model) > MOST_COPIED_OBJECTS:
            yield (
                f"{who} holds {name}, which is slow to copy for each UE. If no trip changes it, "
                f'give the class shared_attributes = ["{name}"].'
            )


def of_live_objects(fleets: Sequence[Fleet]) -> Iterator[str]:
    """A live object is the user's very own, so that a script can look into it afterwards."""
    for fleet in fleets:
        mobility = fleet.group.mobility
        if not fleet.is_live or mobility.instance is None or hasattr(mobility.instance, "setup"):
            continue
        attributes = getattr(mobility.instance, "__dict__", {})
        names = [name for name, value in attributes.items() if isinstance(value, CHANGEABLE)]
        if names:
            yield (
                f"{mobility.who} is a live object, which is not copied. What a run does to its "
                f"{', '.join(names)} carries over to the next run, unless a method setup resets it."
            )
