"""Earlier drives, indexed by place and by cell.

A sample is one second of one drive. A place is a square of the ground together with a heading.
What the samples show of a place, its cells and their RSRP, is smoothed over the places near it.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from estimators.calibration import Route
from estimators.support.units import KMH_PER_MPS

# All are empirical, from half of the drives in Dortmund and in Cork.
PLACE_M = 20.0
HEADINGS = 8
HEADING_REACH_M = 30.0  # A sample's heading is that of the chord this far back and ahead.
SMOOTHING_M = 25.0
SMOOTHING_HEADING_RAD = 0.67
SMOOTHING_REACH_STDS = 2.2
# A drive that waits at a place says little more about it than one that passes.
FULL_WEIGHT_MPS = 5.0
LEAST_WEIGHT = 0.1
RSRP_STD_DB = 3.0  # About a place's mean, however often it was seen,
RSRP_MEAN_STD_DB = 4.0  # and the doubt about a mean that rests on next to nothing.

CHANGE_LAG_S = 2
CHANGE_EDGES_DB = np.array([0.5, 1.5, 2.5, 3.5, 5.5, 8.5])
SPEED_EDGES_MPS = np.array([0.3, 1.5, 3, 6, 10, 15, 22])
PRIOR_CHANGES = 5  # Imagined in each class, so that none is impossible.

SAMPLE = np.dtype(
    (np.record, [("speed_mps", np.float64), ("place", np.int64), ("is_last", np.bool_)]),
    align=True,
)
# One cell at one place. The RSRP is NaN if it was never measured.
RECEPTION = np.dtype(
    (
        np.record,
        [
            ("probability", np.float64),  # That it is the serving one there.
            ("rsrp_dbm", np.float64),
            ("rsrp_std_db", np.float64),
        ],
    )
)


class Lists(NamedTuple):
    """Lists of numbers in one array: list i is `items[starts[i] : starts[i + 1]]`."""

    starts: np.ndarray
    items: np.ndarray

    @classmethod
    def of_rows(cls, matrix: sparse.csr_array) -> "Lists":
        """For each row, its columns that are not empty."""
        return cls(matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64))


class RouteMap(NamedTuple):
    samples: np.ndarray  # `SAMPLE` records, drive after drive.
    samples_at_place: Lists
    samples_in_cell: Lists
    cells_at_place: Lists
    receptions: np.ndarray  # A `RECEPTION` record for each item of `cells_at_place`.
    change_log_likelihoods: np.ndarray  # log P(class of RSRP change | class of speed).


def build_route_map(routes: Sequence[Route]) -> tuple[RouteMap, dict[str, int]]:
    """The map of one or more routes, and the number by which it knows each cell."""
    cell_ids, cells = np.unique(
        np.concatenate([route.cell_of_each_sample() for route in routes]), return_inverse=True
    )
    rsrp_dbm = np.concatenate([route.rsrp_of_each_sample() for route in routes])
    poses = np.vstack([_poses(route) for route in routes])
    place_poses, places = _places(poses)

    samples = np.zeros(len(cells), SAMPLE)
    samples["speed_mps"] = np.concatenate([route.speed_kmh for route in routes]) / KMH_PER_MPS
    samples["place"] = places
    samples["is_last"][np.cumsum([len(route.x_m) for route in routes]) - 1] = True

    cells_at_place, receptions = _receptions(samples, cells, rsrp_dbm, _smoother(place_poses))
    route_map = RouteMap(
        samples=samples,
        samples_at_place=_members(places),
        samples_in_cell=_members(cells),
        cells_at_place=cells_at_place,
        receptions=receptions,
        change_log_likelihoods=_change_log_likelihoods(samples, cells, rsrp_dbm),
    )
    return route_map, {cell: number for number, cell in enumerate(cell_ids.tolist())}


def _poses(route: Route) -> np.ndarray:
    """A row of x, y and heading in radians for each sample."""
    x_m = np.array(route.x_m, dtype=float)
    y_m = np.array(route.y_m, dtype=float)
    along_m = np.append(0, np.hypot(np.diff(x_m), np.diff(y_m)).cumsum())
    ahead_m = along_m + HEADING_REACH_M
    behind_m = along_m - HEADING_REACH_M
    dx_m = np.interp(ahead_m, along_m, x_m) - np.interp(behind_m, along_m, x_m)
    dy_m = np.interp(ahead_m, along_m, y_m) - np.interp(behind_m, along_m, y_m)
    return np.column_stack([x_m, y_m, np.arctan2(dy_m, dx_m)])


def _places(poses: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The pose of each place, and the place of each sample."""
    steps = np.array([PLACE_M, PLACE_M, 2 * np.pi / HEADINGS])
    on_grid = np.round(poses / steps).astype(np.int64)
    on_grid[:, 2] %= HEADINGS
    distinct, places = np.unique(on_grid, axis=0, return_inverse=True)
    return distinct * steps, places.ravel()


def _smoother(poses: np.ndarray) -> sparse.csr_array:
    """Gaussian weights from each place to those near it, in position and in heading."""
    heading_rad = poses[:, 2]
    directions = np.column_stack([np.cos(heading_rad), np.sin(heading_rad)])
    tree = KDTree(np.hstack([poses[:, :2] / SMOOTHING_M, directions / SMOOTHING_HEADING_RAD]))
    pairs = tree.sparse_distance_matrix(tree, SMOOTHING_REACH_STDS, output_type="ndarray")
    return sparse.csr_array((np.exp(-(pairs["v"] ** 2) / 2), (pairs["i"], pairs["j"])))


def _receptions(
    samples: np.ndarray, cells: np.ndarray, rsrp_dbm: np.ndarray, smoother: sparse.csr_array
) -> tuple[Lists, np.ndarray]:
    weights = np.clip(samples["speed_mps"] / FULL_WEIGHT_MPS, LEAST_WEIGHT, 1)

    def smoothed_sum(values: np.ndarray) -> sparse.csr_array:
        """A row for each place, and a column for each cell."""
        return smoother @ sparse.csr_array((weights * values, (samples["place"], cells)))

    served = smoothed_sum(np.ones(len(samples)))
    served.sort_indices()
    pairs = served.tocoo()
    measured = smoothed_sum(~np.isnan(rsrp_dbm))[pairs.row, pairs.col]
    total_dbm = smoothed_sum(np.nan_to_num(rsrp_dbm))[pairs.row, pairs.col]

    receptions = np.zeros(served.nnz, RECEPTION)
    receptions["probability"] = pairs.data / served.sum(axis=1)[pairs.row]
    receptions["rsrp_dbm"] = total_dbm / np.where(measured > 0, measured, np.nan)
    receptions["rsrp_std_db"] = np.sqrt(RSRP_STD_DB**2 + RSRP_MEAN_STD_DB**2 / (1 + measured))
    return Lists.of_rows(served), receptions


def _members(groups: np.ndarray) -> Lists:
    """For each group, the numbers of the samples in it."""
    numbers = np.arange(len(groups))
    return Lists.of_rows(sparse.csr_array((np.ones(len(groups)), (groups, numbers))))


def _change_log_likelihoods(
    samples: np.ndarray, cells: np.ndarray, rsrp_dbm: np.ndarray
) -> np.ndarray:
    """A row for each class of speed, and a column for each class of change."""
    now = slice(CHANGE_LAG_S, None)
    before = slice(None, -CHANGE_LAG_S)
    drive = samples["is_last"].cumsum() - samples["is_last"]
    changes_db = np.abs(rsrp_dbm[now] - rsrp_dbm[before])
    is_pair = (cells[now] == cells[before]) & (drive[now] == drive[before]) & ~np.isnan(changes_db)
    speed_classes = SPEED_EDGES_MPS.searchsorted(samples["speed_mps"][before][is_pair])
    change_classes = CHANGE_EDGES_DB.searchsorted(changes_db[is_pair])

    counts = np.full((len(SPEED_EDGES_MPS) + 1, len(CHANGE_EDGES_DB) + 1), float(PRIOR_CHANGES))
    np.add.at(counts, (speed_classes, change_classes), 1)
    return np.log(counts / counts.sum(axis=1, keepdims=True))
