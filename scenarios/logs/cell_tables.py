"""Learn each cell's typical speed and stay, and where the handovers into it happen.

A stay is the time that a UE spends in one cell. Its stages are the parts between `STAGE_EDGES_S`
after the UE's arrival.
"""

import math
import statistics
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from estimators.calibration import STAGE_EDGES_S, Calibration, Cell, Entry
from estimators.learned.cell_features import STAY_FLOOR_S
from estimators.support.parameters import MIN_DENSITY_PER_KM2
from estimators.support.units import KMH_PER_MPS, M2_PER_KM2, spacing_m
from estimators.theory.model import HANDOVERS_PER_SPACING
from simulator.recording.playback import Recording, Stretch

FULL_STAY_S = 40.0  # A stay counts in full towards a mean once it lasts this long.
# Shrinkage: a mean offset starts from this many imagined stays with an offset of zero.
CELL_PRIOR_STAYS = 1.5
STAGE_PRIOR_STAYS = 1.5
PRIOR_SPREAD_SPACINGS = 0.3  # The spread of a handover's place, if it was seen only once.

_TINY_S = 1e-9  # Keeps a sum of durations from being zero.
_STAGES = len(STAGE_EDGES_S) - 1


class Visit(NamedTuple):
    """The cell of a stay, and the one that the UE came from."""

    cell: str
    previous_cell: str | None  # None at the start of a stretch.


class _Stays(NamedTuple):
    """Each array has a row for each stay. Speeds and places are NaN where they are unknown."""

    durations_s: np.ndarray
    speeds_kmh: np.ndarray
    entries_xy_m: np.ndarray
    stage_durations_s: np.ndarray  # A column for each stage.
    stage_speeds_kmh: np.ndarray


_NO_STAYS = _Stays(
    durations_s=np.empty(0),
    speeds_kmh=np.empty(0),
    entries_xy_m=np.empty((0, 2)),
    stage_durations_s=np.empty((0, _STAGES)),
    stage_speeds_kmh=np.empty((0, _STAGES)),
)


def visits_of(recordings: Sequence[Recording]) -> Iterator[Visit]:
    """One for each stay, in order."""
    for recording in recordings:
        for stretch in recording.stretches:
            yield Visit(str(stretch.first_cell), None)
            for handover in stretch.handovers:
                yield Visit(str(handover.to_cell), str(handover.from_cell))


def learn_tables(
    recordings: Sequence[Recording],
    window_s: float,
    projection: str | None,
    needed: set[Visit] | None = None,
) -> Calibration:
    """A model without weights, from recordings whose true speed is known.

    Naming the `needed` visits saves time: other cells and entries are left out.
    """
    visits = list(visits_of(recordings))
    stays = _stays_of(recordings)
    mean_speed_kmh, density_per_km2 = _network_averages(visits, stays)
    site_spacing_m = spacing_m(max(density_per_km2, MIN_DENSITY_PER_KM2))
    prior_spread_m = PRIOR_SPREAD_SPACINGS * site_spacing_m
    if needed is None:
        needed = set(visits)
    needed_cells = {visit.cell for visit in needed}

    cells = {}
    for name, rows_by_visit in _rows_by_cell(visits).items():
        if name not in needed_cells:
            continue
        rows = list(chain.from_iterable(rows_by_visit.values()))
        durations_s = stays.durations_s[rows]
        offsets_kmh = stays.speeds_kmh[rows] - mean_speed_kmh
        speed_kmh = mean_speed_kmh + float(_shrunk_mean(offsets_kmh, durations_s, CELL_PRIOR_STAYS))
        entries = {}
        for visit, entry_rows in rows_by_visit.items():
            if visit.previous_cell is not None and visit in needed:
                entries[visit.previous_cell] = _entry(stays, entry_rows, speed_kmh, prior_spread_m)
        cells[name] = Cell(
            seen_s=round(durations_s.sum(), 1),
            speed_kmh=round(speed_kmh, 2),
            stay_s=round(_typical_stay_s(durations_s), 1),
            entries=entries,
        )
    return Calibration(
        format=1,  # The tables are the same in every format.
        window_s=window_s,
        density_per_km2=float(f"{density_per_km2:.5g}"),
        mean_speed_kmh=round(mean_speed_kmh, 2),
        projection=projection,
        weights={},
        error_quantiles_kmh=(0, 0),
        held_out_rmse_kmh=0,
        constant_rmse_kmh=0,
        cells=cells,
    )


def effective_density_per_km2(recordings: Sequence[Recording]) -> float:
    """That of the Poisson layout with as many handovers a km. 0 without handovers or movement."""
    mean_speed_kmh, density_per_km2 = _network_averages(
        list(visits_of(recordings)), _stays_of(recordings)
    )
    return density_per_km2 if mean_speed_kmh > 0 else 0.0


def _stays_of(recordings: Sequence[Recording]) -> _Stays:
    """In the order of `visits_of`."""
    parts = [_NO_STAYS]
    for recording in recordings:
        parts += [_stays_in(stretch, recording) for stretch in recording.stretches]
    arrays_by_field = zip(*parts, strict=True)
    return _Stays(*(np.concatenate(arrays) for arrays in arrays_by_field))


def _stays_in(stretch: Stretch, recording: Recording) -> _Stays:
    assert recording.truth is not None
    handovers_s = [handover.t_s for handover in stretch.handovers]
    arrivals_s = np.array([stretch.start_s, *handovers_s])
    departures_s = np.array([*handovers_s, stretch.end_s])
    # A stage that the stay does not reach starts and ends at the departure.
    stage_edges_s = np.minimum(arrivals_s[:, None] + STAGE_EDGES_S, departures_s[:, None])
    stage_starts_s = stage_edges_s[:, :-1]
    stage_ends_s = stage_edges_s[:, 1:]
    return _Stays(
        durations_s=departures_s - arrivals_s,
        speeds_kmh=recording.truth.mean_kmh(arrivals_s, departures_s),
        entries_xy_m=recording.positions_m(arrivals_s.tolist()),
        stage_durations_s=stage_ends_s - stage_starts_s,
        stage_speeds_kmh=recording.truth.mean_kmh(stage_starts_s, stage_ends_s),
    )


def _network_averages(visits: Sequence[Visit], stays: _Stays) -> tuple[float, float]:
    """The mean speed in km/h, and the Poisson density per km² that gives as many handovers.

    A path of length d has E[H] = (4/π) d √λ handovers, the paper's equation (1), which is
    solved here for λ. Only stays with a known speed count.
    """
    has_speed = ~np.isnan(stays.speeds_kmh)
    known_s = np.where(has_speed, stays.durations_s, 0.0)
    distance_kmh_s = np.nansum(known_s * stays.speeds_kmh)
    mean_speed_kmh = float(distance_kmh_s / max(known_s.sum(), _TINY_S))

    starts_with_handover = np.array([visit.previous_cell is not None for visit in visits], bool)
    handovers = int((starts_with_handover & has_speed).sum())
    distance_m = max(distance_kmh_s / KMH_PER_MPS, 1.0)
    density_per_m2 = (handovers / HANDOVERS_PER_SPACING / distance_m) ** 2
    return mean_speed_kmh, density_per_m2 * M2_PER_KM2


def _rows_by_cell(visits: Sequence[Visit]) -> dict[str, dict[Visit, list[int]]]:
    """The numbers of the stays, by cell and then by the way into it."""
    rows: dict[str, dict[Visit, list[int]]] = defaultdict(lambda: defaultdict(list))
    for row, visit in enumerate(visits):
        rows[visit.cell][visit].append(row)
    return rows


def _shrunk_mean(
    offsets_kmh: np.ndarray, durations_s: np.ndarray, prior_stays: float
) -> np.ndarray:
    """The weighted mean over stays (rows), drawn towards zero where there are few."""
    weights = np.minimum(durations_s / FULL_STAY_S, 1)
    weights[np.isnan(offsets_kmh)] = 0
    return np.nansum(weights * offsets_kmh, axis=0) / (weights.sum(axis=0) + prior_stays)


def _typical_stay_s(durations_s: np.ndarray) -> float:
    """A geometric mean, weighted by duration since a window more often falls in a long stay."""
    mean_log = np.average(np.log(durations_s + STAY_FLOOR_S), weights=durations_s + _TINY_S)
    return max(math.exp(mean_log) - STAY_FLOOR_S, 0)


def _entry(stays: _Stays, rows: list[int], cell_speed_kmh: float, prior_spread_m: float) -> Entry:
    """What the stays `rows`, which all began with the same change of cell, have in common."""
    stage_offsets_kmh = stays.stage_speeds_kmh[rows] - cell_speed_kmh
    offsets_kmh = _shrunk_mean(stage_offsets_kmh, stays.stage_durations_s[rows], STAGE_PRIOR_STAYS)

    places_m = stays.entries_xy_m[rows]
    places_m = places_m[~np.isnan(places_m).any(axis=1)]
    place_m = None
    spread_m = prior_spread_m
    if len(places_m) > 0:
        x_m, y_m = places_m.T.tolist()
        # For so few values, `statistics` is much faster than NumPy.
        place_m = (round(statistics.median(x_m), 1), round(statistics.median(y_m), 1))
        scatter_m2 = np.square(places_m - place_m).sum()
        spread_m = math.sqrt((scatter_m2 + prior_spread_m**2) / len(places_m))
    return Entry(
        handovers=len(rows),
        place_m=place_m,
        spread_m=round(spread_m, 1),
        offsets_kmh=offsets_kmh.round(2).tolist(),
    )
