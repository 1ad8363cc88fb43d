"""A description of simple movement that compiled code can follow without calling the model."""

from typing import NamedTuple


class RandomWalk(NamedTuple):
    """Rayleigh legs in uniform directions, each with a uniform speed and a uniform pause.

    A straight line is the walk whose first leg never ends.

    Attributes
    ----------
    slowest_kmh, fastest_kmh : float
        The range of each leg's speed.
    shortest_pause_s, longest_pause_s : float
        The range of the pause after a leg.
    leg_scale_m : float
        The scale σ of the Rayleigh law of leg lengths; infinite for a straight line.
    """

    slowest_kmh: float
    fastest_kmh: float
    shortest_pause_s: float
    longest_pause_s: float
    leg_scale_m: float


def overrides(model: object, base: type, method_name: str) -> bool:
    """Whether the model's class, or the object itself, has replaced a method of `base`."""
    function = getattr(getattr(model, method_name), "__func__", None)
    return function is not getattr(base, method_name)
