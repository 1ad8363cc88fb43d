"""Notes on settings that are valid, but may not do what their author expects."""

from collections.abc import Iterator, Sequence

from scenarios.config.scenario import Scenario
from scenarios.config.validation import fields_of
from scenarios.running.fleets import Fleet
from simulator.copies import uncopyable_attributes
from simulator.handover.base import Coverage
from simulator.layouts.network import Network
from simulator.recording.windows import EstimatorSlot

DOUBTFUL_DENSITY_RATIO = 2


def of_measured_density(network: Network) -> Iterator[str]:
    if network.area and network.area.is_strip:
        yield (
            "Warning: the sites lie on one line and cover no area. Their density is taken from "
            f"their spacing, as {network.density_per_km2:.4g} per km²; "
            "set layout.density_per_km2 to use another."
        )


def of_stated_density(network: Network, stated_per_km2: float | None) -> Iterator[str]:
    if not stated_per_km2 or network.area is None or network.area.is_strip:
        return
    measured_per_km2 = network.measured_density_per_km2()
    ratio = stated_per_km2 / measured_per_km2
    if not 1 / DOUBTFUL_DENSITY_RATIO < ratio < DOUBTFUL_DENSITY_RATIO:
        yield (
            f"Warning: layout.density_per_km2 is {stated_per_km2:g}, but the file's sites have "
            f"{measured_per_km2:.4g} per km². Remove the key to use theirs."
        )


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


def of_steering(fleets: Sequence[Fleet], slots: Sequence[EstimatorSlot]) -> Iterator[str]:
    steerings = {fleet.steering.estimator: fleet.steering for fleet in fleets if fleet.steering}
    for slot in slots:
        steering = steerings.get(slot.name)
        if steering and not slot.is_repeatable and slot.step_s > steering.step_s:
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
        names = uncopyable_attributes(model)
        if names:
            yield (
                f"Warning: {who} holds {', '.join(names)}, which cannot be copied. All UEs share "
                "it, so what one of them does can depend on the others."
            )
