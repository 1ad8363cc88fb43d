"""Between the world's coordinates and those of a grid of sites, inside kernels."""

import numpy as np

from estimators.support.kernels import inlined

# The rows of `SiteMap.frame`.
FIRST_AXIS, SECOND_AXIS, CORNER = range(3)


@inlined
def to_grid(frame: np.ndarray, x_m: float, y_m: float) -> tuple[float, float]:
    east_m = x_m - frame[CORNER, 0]
    north_m = y_m - frame[CORNER, 1]
    grid_x_m = east_m * frame[FIRST_AXIS, 0] + north_m * frame[FIRST_AXIS, 1]
    grid_y_m = east_m * frame[SECOND_AXIS, 0] + north_m * frame[SECOND_AXIS, 1]
    return grid_x_m, grid_y_m


@inlined
def from_grid(frame: np.ndarray, grid_x_m: float, grid_y_m: float) -> tuple[float, float]:
    x_m = grid_x_m * frame[FIRST_AXIS, 0] + grid_y_m * frame[SECOND_AXIS, 0] + frame[CORNER, 0]
    y_m = grid_x_m * frame[FIRST_AXIS, 1] + grid_y_m * frame[SECOND_AXIS, 1] + frame[CORNER, 1]
    return x_m, y_m
