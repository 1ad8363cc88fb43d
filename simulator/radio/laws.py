"""The channels that kernels compute themselves, as numbers. `channels/` has their definitions."""

from typing import NamedTuple

from simulator.radio.shadowing import NO_LATTICE, Lattice

# The models. For `ASKED`, the gains come from a channel's `gain_db`.
LOG_DISTANCE, ASKED, UMA, UMI, RMA = range(5)
NEVER_LOS, LOS_BY_PLACE, ALWAYS_LOS = range(3)
NEAREST_M2 = 1e-2  # Keeps the loss finite on top of a site, without making two distances equal.


class Law(NamedTuple):
    model: int
    # Of `LOG_DISTANCE`.
    loss_at_1m_db: float = 0.0
    exponent: float = 0.0
    # Of the models of TR 38.901.
    carrier_ghz: float = 0.0
    los: int = LOS_BY_PLACE
    has_shadowing: bool = False
    indoor_shadowing_db: float = 0.0
    sight_lattice: Lattice = NO_LATTICE
    los_lattice: Lattice = NO_LATTICE
    nlos_lattice: Lattice = NO_LATTICE
    indoor_lattice: Lattice = NO_LATTICE


def law_of(channel: object) -> Law:
    """The compiled form of a channel, if its very class has one. A subclass may change anything."""
    compiled = vars(type(channel)).get("_compiled")
    is_patched = any(callable(value) for value in getattr(channel, "__dict__", {}).values())
    return Law(ASKED) if compiled is None or is_patched else compiled(channel)
