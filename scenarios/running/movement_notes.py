"""Notes on mobility models and policies that are valid, but may surprise their author."""

import inspect
from collections.abc import Iterator, MutableMapping, MutableSequence, MutableSet

from estimators.support.notes import Note, remark, warning
from scenarios.running.fleets import Fleet
from simulator.copies import (
    RANDOM_GENERATORS,
    copied_attributes,
    objects_in_copy,
    uncopyable_attributes,
)
from simulator.layouts.network import Network
from simulator.mobility.base import follows_line, has_leader
from simulator.plugins import has_method

MOST_COPIED_OBJECTS = 2_000  # Copying so many takes longer than a usual trip.
CHANGEABLE = (MutableSequence, MutableMapping, MutableSet, Iterator, *RANDOM_GENERATORS)


def fleet_notes(fleet: Fleet, network: Network) -> Iterator[Note]:
    yield from _unused_method_notes(fleet)
    yield from _route_notes(fleet, network)
    if fleet.is_live:
        yield from _live_object_notes(fleet)
    else:
        yield from copy_notes(fleet.group.mobility.who, fleet.first_model)


def _unused_method_notes(fleet: Fleet) -> Iterator[Note]:
    model = fleet.first_model
    who = fleet.group.mobility.who
    if fleet.is_live:
        return
    if inspect.isgeneratorfunction(getattr(model, "move", None)):
        yield warning(
            "no_effect",
            f"{who} has both waypoints and move. It was run by its waypoints; a live model must "
            "have move alone.",
        )
    if has_method(model, "setup", arguments=2):
        yield warning(
            "no_effect",
            f"{who} has a method setup, which was never called: only a live model, which has "
            "move, is set up.",
        )


def _route_notes(fleet: Fleet, network: Network) -> Iterator[Note]:
    """Notes on what the network's border, or its line, does to a group's routes."""
    model = fleet.first_model
    name = fleet.group.name
    if has_leader(model) and fleet.group.stay_inside and network.area:
        yield warning(
            "group_splits",
            f"the UEs of '{name}' follow a leader, but stay_inside reflects each on its own, so "
            "they can drift apart.",
        )
    if network.corridor and network.area and follows_line(model):
        ends = "goes straight on" if fleet.confined is False else "turns round"
        yield remark(
            "follows_line",
            f"The UEs of '{name}' follow the line of sites, and each {ends} at its end.",
        )
    if network.corridor and getattr(model, "roams_plane", False):
        yield warning(
            "off_line",
            f"the UEs of '{name}' do not follow the line of sites, so their handovers do not show "
            "their whole speed.",
        )


def copy_notes(who: str, model: object) -> Iterator[Note]:
    """Notes on a waypoint model or a policy, of which each UE gets a copy as far as Python can."""
    names = uncopyable_attributes(model)
    if names:
        yield warning(
            "shared_state",
            f"{who} holds {', '.join(names)}, which cannot be copied. All UEs share it, so what "
            "one of them does can depend on the others.",
        )
    for name, value in copied_attributes(model).items():
        if isinstance(value, RANDOM_GENERATORS):
            yield warning(
                "shared_state",
                f"{who} holds the random generator {name}. Each UE gets a copy of it, so all draw "
                "the same numbers. Draw from the rng that cellpace hands over instead.",
            )
        elif objects_in_copy(value, model) > MOST_COPIED_OBJECTS:
            yield remark(
                "slow_copy",
                f"{who} holds {name}, which is slow to copy for each UE. If no trip changes it, "
                f'give the class shared_attributes = ["{name}"].',
            )


def _live_object_notes(fleet: Fleet) -> Iterator[Note]:
    """A remark on a live object with state. It is not copied, so that a script can look into it."""
    mobility = fleet.group.mobility
    if not mobility.is_object or hasattr(mobility.instance, "setup"):
        return
    attributes = getattr(mobility.instance, "__dict__", {})
    names = [name for name, value in attributes.items() if isinstance(value, CHANGEABLE)]
    if names:
        yield remark(
            "shared_state",
            f"{mobility.who} is a live object, which is not copied. What a run does to its "
            f"{', '.join(names)} carries over to the next run, unless a method setup resets it.",
        )
