"""A scenario's handover rule made real: its offsets read, and makers of policies and channels."""

import copy
from typing import Any

from estimators.support.parameters import with_arguments
from scenarios.config.component import Component
from scenarios.readers.surroundings import Surroundings, bound
from scenarios.running import movement_notes
from simulator.copies import own_copy
from simulator.handover.policy_interface import PolicyMaker
from simulator.plugins import blame
from simulator.radio.channels.interface import ChannelMaker


def build_rule(component: Component, surroundings: Surroundings) -> Any:
    if not component.parts:
        return component.build()
    makers: dict[str, Any] = {}
    for key, part in component.parts.items():
        if part.is_object:
            surroundings.notes.extend(movement_notes.copy_notes(part.who, part.instance))
        makers[key] = _MAKERS[key.rpartition(".")[2]](part, surroundings)

    macro_maker = makers.pop("macro.channel", None)
    rule = copy.copy(component.build(**makers))
    for key, maker in makers.items():  # An object has come with parts of its own.
        setattr(rule, key, maker)
    if macro_maker:
        rule.macro = with_arguments(rule.macro, channel=macro_maker)
    return rule


def _offset_rows(table: Component, surroundings: Surroundings) -> Any:
    return bound(table.build(), surroundings, table.who)


def _policy_maker(policy: Component, _: Surroundings) -> PolicyMaker:
    return PolicyMaker(lambda rng: policy.build_for_one_ue(rng=rng))


def _channel_maker(channel: Component, surroundings: Surroundings) -> ChannelMaker:
    """A channel that reads a file does so once, and each UE gets a copy of what it returns."""
    given_ghz = channel.given.get("carrier_ghz")
    default_ghz = None if channel.is_object else channel.default("carrier_ghz")
    is_seeded = channel.takes("shadowing_seed") or channel.takes("rng")
    if not hasattr(channel.cls, "bound_to"):
        return ChannelMaker(channel.build_for_one_ue, given_ghz, default_ghz, is_seeded)
    prototypes: list[Any] = []

    def make(**offered: Any) -> Any:
        if not prototypes:
            prototypes.append(bound(channel.build_for_one_ue(**offered), surroundings, channel.who))
        with blame(channel.who):
            return own_copy(prototypes[0])

    return ChannelMaker(make, given_ghz, default_ghz, is_seeded)


# What takes the place of each part of a rule, by the part's family.
_MAKERS = {"policy": _policy_maker, "channel": _channel_maker, "cell_offsets": _offset_rows}
