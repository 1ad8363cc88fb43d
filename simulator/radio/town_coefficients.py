"""The models of TR 38.901 and TR 36.777 as coefficients, for the heights of a site and a UE.

All their path losses are straight lines in lg D, so one loop can compute any of them
(`town_lanes.py`). `channels/` has the formulas as the reports give them, and a test holds the
two equal.
"""

import math
from math import log10 as lg
from typing import NamedTuple

from estimators.support.kernels import kernel
from simulator.radio.channels.interface import LIGHT_M_PER_NS
from simulator.radio.laws import RMA, UMA

ENDLESS_M = 1e12
RMA_BUILDING_M = 5.0
RMA_STREET_M = 20.0


class Line(NamedTuple):
    """A loss of at_1m_db + db_per_decade · lg D."""

    at_1m_db: float
    db_per_decade: float


class Losses(NamedTuple):
    near: Line  # With line of sight, up to the breakpoint.
    near_db_per_m: float  # What that grows by besides.
    break_m: float  # Over the ground.
    far: Line
    nlos: Line


class Sight(NamedTuple):
    """P(LOS) = (s + (1 - s) exp(-(d - start_m) / decay_m)) (1 + lift (d/100)³ exp(-d/150)).

    Here s is the smaller of `certain_m` / d and 1.
    """

    certain_m: float
    decay_m: float
    start_m: float
    lift: float


class Deviations(NamedTuple):
    near_db: float
    far_db: float
    nlos_db: float


@kernel
def _height_in_range_m(model: int, ue_m: float) -> float:
    return min(max(ue_m, 1.0 if model == RMA else 1.5), 300.0)


@kernel
def _is_drone(model: int, ue_m: float) -> bool:
    return ue_m > (10.0 if model == RMA else 22.5)


@kernel
def _free_space_db(f: float) -> float:
    return 20 * lg(40 * math.pi * f / 3)


@kernel
def losses_of(model: int, f: float, site_m: float, ue_m: float) -> Losses:
    """`f` is the carrier in GHz."""
    height_m = _height_in_range_m(model, ue_m)
    if _is_drone(model, ue_m):
        return _drone_losses(model, f, site_m - ue_m, lg(height_m))
    if model == RMA:
        return _rural_losses(f, site_m, height_m)
    break_m = 4 * (site_m - 1) * (height_m - 1) * f / LIGHT_M_PER_NS
    break_m2 = break_m**2 + (site_m - ue_m) ** 2
    if model == UMA:
        near = Line(28 + 20 * lg(f), 22.0)
        far = Line(near.at_1m_db - 9 * lg(break_m2), 40.0)
        nlos = Line(13.54 + 20 * lg(f) - 0.6 * (height_m - 1.5), 39.08)
    else:
        near = Line(32.4 + 20 * lg(f), 21.0)
        far = Line(near.at_1m_db - 9.5 * lg(break_m2), 40.0)
        nlos = Line(22.4 + 21.3 * lg(f) - 0.3 * (height_m - 1.5), 35.3)
    return Losses(near, 0.0, break_m, far, nlos)


@kernel
def _rural_losses(f: float, site_m: float, height_m: float) -> Losses:
    buildings = RMA_BUILDING_M**1.72
    near = Line(_free_space_db(f) - 0.044 * buildings, 20 + 0.03 * buildings)
    db_per_m = 0.002 * lg(RMA_BUILDING_M)
    break_m = 2 * math.pi * site_m * height_m * f / LIGHT_M_PER_NS
    at_break_db = near.at_1m_db + near.db_per_decade * lg(break_m) + db_per_m * break_m
    far = Line(at_break_db - 40 * lg(break_m), 40.0)

    of_place_db = 161.04 - 7.1 * lg(RMA_STREET_M) + 7.5 * lg(RMA_BUILDING_M)
    of_site_db = (24.37 - 3.7 * (RMA_BUILDING_M / site_m) ** 2) * lg(site_m)
    of_ue_db = 3.2 * lg(11.75 * height_m) ** 2 - 4.97
    slope_db = 43.42 - 3.1 * lg(site_m)
    nlos = Line(of_place_db - of_site_db - 3 * slope_db + 20 * lg(f) - of_ue_db, slope_db)
    return Losses(near, db_per_m, break_m, far, nlos)


@kernel
def _drone_losses(model: int, f: float, below_m: float, decades: float) -> Losses:
    """`decades` is H, the logarithm of the drone's height."""
    if model == RMA:
        los = Line(_free_space_db(f), max(23.9 - 1.8 * decades, 20.0))
        return Losses(los, 0.0, ENDLESS_M, los, Line(_free_space_db(f) - 12, 35 - 5.3 * decades))
    if model == UMA:
        los = Line(28 + 20 * lg(f), 22.0)
        return Losses(los, 0.0, ENDLESS_M, los, Line(_free_space_db(f) - 17.5, 46 - 7 * decades))
    # UMi takes the larger of two lines, so its breakpoint is where they cross.
    near = Line(_free_space_db(f), 20.0)
    far = Line(30.9 + 20 * lg(f), 22.25 - 0.5 * decades)
    crossing_m = 10 ** ((near.at_1m_db - far.at_1m_db) / (far.db_per_decade - near.db_per_decade))
    break_m = math.sqrt(crossing_m**2 - below_m**2) if crossing_m > abs(below_m) else -1.0
    return Losses(near, 0.0, break_m, far, Line(32.4 + 20 * lg(f), 43.2 - 7.6 * decades))


@kernel
def sight_of(model: int, ue_m: float) -> Sight:
    height_m = _height_in_range_m(model, ue_m)
    if not _is_drone(model, ue_m):
        if model == RMA:
            return Sight(0.0, 1000.0, 10.0, 0.0)
        if model == UMA:
            return Sight(18.0, 63.0, 0.0, 1.25 * (max(height_m - 13, 0.0) / 10) ** 1.5)
        return Sight(18.0, 36.0, 0.0, 0.0)
    decades = lg(height_m)
    if model == RMA:
        certain_m = ENDLESS_M if height_m > 40 else 1350.8 * decades - 1602
        decay_m = max(15021 * decades - 16053, 1000.0)
    elif model == UMA:
        certain_m = ENDLESS_M if height_m > 100 else 460 * decades - 700
        decay_m = 4300 * decades - 3800
    else:
        certain_m = 294.05 * decades - 432.94
        decay_m = 233.98 * decades - 0.95
    return Sight(max(certain_m, 18.0), decay_m, 0.0, 0.0)


@kernel
def deviations_of(model: int, ue_m: float) -> Deviations:
    height_m = _height_in_range_m(model, ue_m)
    if not _is_drone(model, ue_m):
        if model == RMA:
            return Deviations(4.0, 6.0, 8.0)
        return Deviations(4.0, 4.0, 6.0 if model == UMA else 7.82)
    if model == RMA:
        los_db = 4.2 * math.exp(-0.0046 * height_m)
        return Deviations(los_db, los_db, 6.0)
    if model == UMA:
        los_db = 4.64 * math.exp(-0.0066 * height_m)
        return Deviations(los_db, los_db, 6.0)
    los_db = max(5 * math.exp(-0.01 * height_m), 2.0)
    return Deviations(los_db, los_db, 8.0)
