"""Notes on how the UEs have moved, which only the run shows: their heights and their steps."""

from collections.abc import Iterator, Mapping

import numpy as np

from estimators.support.errors import InputError
from estimators.support.notes import Note, remark, warning
from scenarios.running.radio_notes import is_directed, is_tilted
from scenarios.running.world import World
from simulator.recording.tables import Movement

NOTED_SHARE_FROM_AFAR = 0.03
NOTED_LATE_SHARE = 0.02  # Of a group's orders.
FEWEST_LATE_ORDERS = 5
SAME_HEIGHT_M = 0.01


def trip_notes(world: World, movements: Mapping[str, Movement]) -> Iterator[Note]:
    """`movements` are by group, and lack any whose UEs never came."""
    if not movements:
        return
    lowest_m = min(each.lowest_m for each in movements.values())
    highest_m = max(each.highest_m for each in movements.values())
    if world.coverage.has_signals:
        yield from world.coverage.check_heights(lowest_m, highest_m)
        yield from _calibration_notes(world, lowest_m, highest_m)
        yield from _far_cell_notes(world, lowest_m, highest_m)
        yield from _unused_height_notes(world, movements)
    elif highest_m or np.any(world.network.height_m) or is_tilted(world.coverage):
        yield remark(
            "no_effect",
            f"Heights and tilts have no effect under the rule {world.scenario.handover.label}, "
            'which goes by the distance over the ground. They do under handover.kind = "a3".',
        )
    for group in world.scenario.groups:
        if group.name in movements:
            yield from _late_order_notes(group.name, movements[group.name])


def _calibration_notes(world: World, lowest_m: float, highest_m: float) -> Iterator[Note]:
    group = world.scenario.groups[0]
    height_m = group.antenna_height_m
    conditions = []
    if max(height_m - lowest_m, highest_m - height_m) > SAME_HEIGHT_M:
        conditions.append(f"at the height of '{group.name}', {height_m:g} m")
    if any(other.inside != group.inside for other in world.scenario.groups):
        conditions.append(f"with the key inside of '{group.name}'")
    for each in world.estimators:
        if each.is_calibrated and conditions:
            yield remark(
                "calibration", f"'{each.slot.name}' is calibrated {', and '.join(conditions)}."
            )


def _far_cell_notes(world: World, lowest_m: float, highest_m: float) -> Iterator[Note]:
    """Warn if far antennas often beat the measured ones, as above the masts or in sight of them."""
    coverage = world.coverage
    has_channel = bool(world.scenario.handover.channels)
    if not (has_channel or is_directed(coverage) or is_tilted(coverage)):
        return
    heights_m = sorted({lowest_m, highest_m})
    try:
        shares = {each: coverage.share_served_from_afar(each) for each in heights_m}
    except InputError:  # A user's channel need not answer where no UE has been.
        return
    height_m = max(shares, key=lambda each: shares[each])
    if shares[height_m] > NOTED_SHARE_FROM_AFAR:
        yield warning(
            "far_cells",
            f"at a height of {round(height_m, 1):g} m, the strongest cell is not among the "
            f"measured ones in about {shares[height_m]:.0%} of places. Raise "
            "handover.measured_cells.",
        )


def _unused_height_notes(world: World, movements: Mapping[str, Movement]) -> Iterator[Note]:
    for number, group in enumerate(world.scenario.groups):
        movement = movements.get(group.name)
        if group.height_m is None or movement is None:
            continue
        if all(abs(each - group.height_m) > SAME_HEIGHT_M for each in movement.first_heights_m):
            yield warning(
                "overruled",
                f"ues.{number}.height_m is {group.height_m:g}, but the movement of '{group.name}' "
                "has heights of its own, which were used.",
            )


def _late_order_notes(group_name: str, movement: Movement) -> Iterator[Note]:
    if movement.late_orders >= max(FEWEST_LATE_ORDERS, NOTED_LATE_SHARE * movement.orders):
        share = movement.late_orders / movement.orders
        yield warning(
            "halts_between_steps",
            f"the UEs of '{group_name}' arrive early in {share:.0%} of their steps, and stand "
            "until the next order. Their current speed is 0 then, and is scored so. To spread a "
            "step over its whole time, give go_to in_s in place of speed_kmh.",
        )
