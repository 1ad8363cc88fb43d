"""One UE: who it is, how it moves, and what it knows now."""

import math
from collections.abc import Hashable, Iterable, Iterator, Sequence
from itertools import chain, islice, tee
from typing import Any, TypeVar

import numpy as np
import simpy

from estimators.interface import Estimate
from estimators.support.errors import InputError
from estimators.support.parameters import MAX_DURATION_S, MAX_HEIGHT_M
from estimators.support.units import TICK_S
from simulator.handover.steering import Steering
from simulator.layouts.area import Mirror
from simulator.layouts.network import Network
from simulator.layouts.rails import Rails
from simulator.mobility.base import follows_line, has_leader, start_waypoints
from simulator.mobility.path import Path, X, Y
from simulator.mobility.waypoints import pieces
from simulator.plugins import blame
from simulator.radio.penetration import Inside
from simulator.seeds import stream, trip_id

RANDOMNESS_WAYPOINTS = 200  # A model that draws nothing for this many is taken as not random.
MAX_OPEN_ENDED_WAYPOINTS = 500_000
HEIGHT_SLACK_M = 1e-4  # A descent in steps may end this far below the ground, by rounding.

U = TypeVar("U", bound="UE")


class UE:
    """A user equipment, as listeners and `Simulation.ues` show it.

    Attributes
    ----------
    name, group : str
        Its name, such as ``"car/0"``, and that of its group.
    mobility : object
        Its group's mobility model. The trip runs on a copy, unless the model is a live one.
    confined : bool or None
        Whether its path is reflected at the border of a finite layout. With None, it is if the
        model draws random numbers and has no leader.
    number : int
        The place of its trip in the group, from 0.
    seat : int
        Its place among the `passengers` of that trip, from 0.
    inside : str or None
        Its group's car or building: ``"car"``, ``"low_loss"`` or ``"high_loss"``.
    env : simpy.Environment
        The environment that it runs in.
    cell : hashable
        The serving cell now. With macro cells on a carrier of their own, it is the small cell.
    estimates : dict
        Each estimator's latest `Estimate`, by name. Until an estimator's first window has ended,
        ``name in estimates`` is false, and ``estimates[name]`` has no speed and no state.
    policies : sequence
        Under the rule `radio`, its own policy on each carrier, from the simulation's first step.
    """

    name: str
    group: str
    mobility: Any
    confined: bool | None
    steering: Steering | None
    trip_name: str | None  # Seeds the trip in place of `name`.
    path: Path | None  # The piece that the UE is on now.
    number: int
    group_trip_name: str | None  # Seeds what the group shares, in place of `group`.
    seat: int
    inside: Inside | None
    trip_id: int  # Known once the trip has begun.
    env: simpy.Environment
    cell: Hashable
    estimates: dict[str, Estimate]
    policies: Sequence[Any]

    def __init__(
        self,
        name: str,
        group: str,
        mobility: Any,
        confined: bool | None = False,
        steering: Steering | None = None,
        trip_name: str | None = None,
        path: Path | None = None,
        number: int = 0,
        group_trip_name: str | None = None,
        height_m: float = 0.0,
        seat: int = 0,
        inside: Inside | None = None,
    ) -> None:
        self.name = name
        self.group = group
        self.mobility = mobility
        self.confined = confined
        self.steering = steering
        self.trip_name = trip_name
        self.path = path
        self.number = number
        self.group_trip_name = group_trip_name
        self.seat = seat
        self.inside = inside
        self.trip_id = 0
        self.cell = None
        self.estimates = {}
        self.policies = ()
        self._height_m = height_m  # Before and after the trip.
        self._has_set_off = False

    def __repr__(self) -> str:
        return f"{type(self).__name__}(name={self.name!r}, group={self.group!r})"

    @property
    def height_m(self) -> float:
        """Its antenna's height above the ground now. It can be set only before the first step."""
        if self.path is None:
            return self._height_m
        return self.path.heights_at(np.array([self.env.now], dtype=float)).item()

    @height_m.setter
    def height_m(self, height_m: float) -> None:
        if (self._has_set_off or self.seat) and height_m != self.height_m:
            raise InputError(
                f"the height of UE '{self.name}' follows from its trip, and cannot be set now; "
                "let the model yield cellpace.Waypoint(…, height_m=…)"
            )
        self._height_m = checked_height_m(height_m, f"UE '{self.name}' is set to")

    @property
    def policy(self) -> Any:
        """The first of `policies`, or None. You can change the object, but not replace it."""
        return self.policies[0] if self.policies else None

    def position_m(self, t_s: float | None = None) -> tuple[float, float]:
        """Where the UE is.

        Parameters
        ----------
        t_s : float, optional
            By default the simulation's current time. Another must lie on the piece of path that
            the UE is on, as only that is kept.

        Returns
        -------
        tuple of float
            x and y in metres.
        """
        if self.path is None:
            raise InputError(
                f"UE '{self.name}' is not in the network now; check `ue.path is not None`"
            )
        if t_s is None:
            t_s = self.env.now
        elif not self.path.start_s - TICK_S <= t_s <= self.path.end_s + TICK_S:
            raise InputError(
                f"UE '{self.name}' knows where it is only from {self.path.start_s:g} to "
                f"{self.path.end_s:g} s now, and not at {t_s:g} s; ask when that time has come"
            )
        samples = self.path.at(np.array([t_s], dtype=float))
        return float(samples.x_m[0]), float(samples.y_m[0])

    def paths(self, network: Network, seed: int, end_s: float | None) -> Iterator[Path]:
        """The trip of a waypoint model, in bounded pieces.

        Parameters
        ----------
        network : Network
            Gives the random start, the border at which a confined path is reflected, and any
            line that a straight trip follows.
        seed : int
            The same seed and name give the same trip.
        end_s : float or None
            When the run ends; None if the movement must end by itself.
        """
        who = describe_model(self)
        rng = own_rng(self, seed)
        corridor = network.corridor if follows_line(self.mobility) else None
        random_start_m = (corridor or network).random_point_m(rng)
        leader_rng = group_rng(self, seed) if has_leader(self.mobility) else None
        draws = _DrawWatch(rng, leader_rng)
        with blame(who):
            waypoints = iter(start_waypoints(self.mobility, random_start_m, rng, leader_rng))
            is_confined = self.confined
            # The members of a group with a leader would be reflected apart.
            if is_confined is None and network.area and leader_rng is None:
                waypoints = chain(list(islice(waypoints, RANDOMNESS_WAYPOINTS)), waypoints)
                is_confined = draws.has_drawn

        paths = pieces(waypoints, who, end_s, height_m=self._height_m)
        if end_s is None and not hasattr(self.mobility, "endless"):
            paths = iter(_whole_trip(paths, who))
        first_path = next(paths, None)
        if first_path is None:  # The UE is due only after the run's end.
            return
        start_m = first_path.points[0, X : Y + 1]
        is_fixed = tuple(start_m) != random_start_m and (bool(corridor) or not draws.has_drawn)

        paths = chain([first_path], paths)
        if corridor:
            rails = Rails(corridor, start_m, turns_round=is_confined is not False)
            first_path = rails(first_path)
            paths = map(rails, paths)
        elif is_confined and network.area and network.area.contains(start_m):
            paths = map(Mirror(network.area, start_m), paths)
        self.trip_id = self._identify(first_path, is_fixed)
        yield from paths

    def _identify(self, first_path: Path, is_fixed: bool) -> int:
        """UEs whose trips are not independent get one id."""
        if has_leader(self.mobility):
            return trip_id(repr(("leader", self.group_trip_name or self.group)).encode())
        if is_fixed:  # The seed has no say in this route, so other UEs may take it too.
            return trip_id(_start_and_heading(first_path).tobytes())
        return own_trip_id(self)


def vehicles(ues: Iterable[U]) -> Iterator[list[U]]:
    """Successive UEs, grouped by the trip that they share."""
    passengers: list[U] = []
    for ue in ues:
        if passengers and ue.seat == 0:
            yield passengers
            passengers = []
        passengers.append(ue)
    if passengers:
        yield passengers


def shared_paths(
    passengers: Sequence[UE], network: Network, seed: int, end_s: float | None
) -> list[Iterator[Path]]:
    """Each passenger's pieces of path. The model runs once, so they cannot come to differ."""
    first = passengers[0]

    def ride(ue: UE, paths: Iterator[Path]) -> Iterator[Path]:
        ue._has_set_off = True
        for path in paths:
            ue.trip_id = first.trip_id
            yield path
            ue._height_m = path.heights_m[-1].item()

    paths = first.paths(network, seed, end_s)
    # A tee frees its pieces only by the dozen, so a lone UE does without.
    copies = tee(paths, len(passengers)) if len(passengers) > 1 else (paths,)
    return list(map(ride, passengers, copies))


def as_number(value: Any) -> float:
    """The value as a float, or NaN if it is no number."""
    try:
        return math.nan if isinstance(value, str | bytes) else float(value)
    except (TypeError, ValueError, OverflowError):
        return math.nan


def checked_height_m(value: Any, opening: str) -> float:
    """A height that a user has given. `opening` says who, for the message."""
    height_m = as_number(value)
    if not -HEIGHT_SLACK_M <= height_m <= MAX_HEIGHT_M:
        raise InputError(
            f"{opening} height_m = {value!r:.40}; it must be from 0 to {MAX_HEIGHT_M:g}"
        )
    return max(height_m, 0.0)


def receiver_name(ue: UE) -> str:
    """Seeds the UE's measurement errors and its policy, which passengers do not share."""
    trip_name = ue.trip_name or ue.name
    return f"{trip_name}\0seat {ue.seat}" if ue.seat else trip_name


def describe_model(ue: UE) -> str:
    return f"mobility model {type(ue.mobility).__name__} of UE '{ue.name}'"


def own_trip_id(ue: UE) -> int:
    return trip_id((ue.trip_name or ue.name).encode(errors="replace"))


def own_rng(ue: UE, seed: int) -> np.random.Generator:
    return stream(seed, "ue", ue.trip_name or ue.name)


def group_rng(ue: UE, seed: int) -> np.random.Generator:
    """A new generator that is alike for all UEs of the group."""
    return stream(seed, "group", ue.group_trip_name or ue.group)


def _start_and_heading(path: Path) -> np.ndarray:
    """They stand for a route at whatever speed it is taken."""
    xy_m = path.points[:, X : Y + 1]
    distances_m = np.hypot(*(xy_m - xy_m[0]).T)
    first_away = np.argmax(distances_m > 0)
    direction = (xy_m[first_away] - xy_m[0]) / (distances_m[first_away] or 1.0)
    return np.append(xy_m[0], direction).round(4) + 0.0


def _whole_trip(paths: Iterable[Path], who: str) -> Sequence[Path]:
    """Collect a trip that has to end by itself, so that an endless one is refused quickly."""
    collected = []
    waypoints = 0
    for path in paths:
        collected.append(path)
        waypoints += len(path.points)
        if waypoints > MAX_OPEN_ENDED_WAYPOINTS or path.end_s >= MAX_DURATION_S:
            raise InputError(f"duration_s is missing, and {who} does not seem to end")
    return collected


class _DrawWatch:
    """Tells whether any of some generators has been used."""

    def __init__(self, *generators: np.random.Generator | None) -> None:
        self._generators = [each.bit_generator for each in generators if each]
        self._unused_states = [each.state for each in self._generators]

    @property
    def has_drawn(self) -> bool:
        return [each.state for each in self._generators] != self._unused_states
