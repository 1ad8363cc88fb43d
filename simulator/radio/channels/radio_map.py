"""A channel that is looked up: gains on a grid, as a ray tracer or a planning tool gives them."""

from collections.abc import Hashable, Iterator, Sequence
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from estimators.support.arguments import names_bad_arguments
from estimators.support.errors import InputError
from estimators.support.notes import Note, warning
from estimators.support.sitemap import SiteMap
from simulator.layouts.network import Network
from simulator.radio.channels.interface import Cells

OffMap = Literal["refuse", "edge"]
FARTHEST_SITE_SIZES = 50  # In the map's own widths. Farther off, it is in other coordinates.
NOTED_ZERO_SHARE = 0.01
EDGE_STEPS = 0.5 + 1e-6  # A point stands for the square around it, so the map ends this far out.


class RadioMap:
    """Each cell's gain on a regular grid, antennas included. It holds at every height.

    Between the points, gains are interpolated in dB, from those of the four around that have a
    value. Where none has, the cell gives no signal.

    Parameters
    ----------
    gain_db : array_like
        Cells by y by x, with y and x rising. NaN or ``-inf`` where a cell has no value.
    origin_m : (float, float)
        The x and y of the first point.
    step_m : float or (float, float)
        The distance between points, or those along x and y.
    cells : sequence, optional
        The id of each cell of `gain_db`. By default they are all cells, in the order of a
        result's ``sites``, which has each site's sectors together.
    off_map : "refuse" or "edge"
        Whether a UE over half a step outside the points stops the run, or gets the nearest value.
    is_rsrp : bool
        Whether the values are RSRP in dBm, to which no transmit power is to be added.

    Examples
    --------
    >>> import cellpace
    >>> import numpy as np
    >>> falling_db = np.tile([-60.0, -80, -100], (3, 1))
    >>> gain_db = [falling_db, falling_db[:, ::-1]]
    >>> channel = cellpace.RadioMap(gain_db=gain_db, origin_m=(0, -50), step_m=50)
    >>> scenario = cellpace.Scenario(
    ...     layout=np.array([(0, 0), (100, 0)]),
    ...     handover=cellpace.A3(channel=channel),
    ...     ues=cellpace.Track([(0, 0, 0), (20, 100, 0)]),
    ... )
    >>> cellpace.run(scenario).handovers["to_cell"].tolist()
    [1]
    """

    includes_antennas = True
    shared_attributes = ("_values_db", "_layer_of")

    @names_bad_arguments
    def __init__(
        self,
        gain_db: ArrayLike,
        origin_m: tuple[float, float],
        step_m: float | tuple[float, float],
        cells: Sequence[Hashable] | None = None,
        off_map: OffMap = "refuse",
        is_rsrp: bool = False,
    ) -> None:
        self._values_db = _checked_values(gain_db)
        self._origin_m = _pair(origin_m, "origin_m must be an x and a y")
        steps = (step_m, step_m) if np.ndim(step_m) == 0 else step_m
        self._step_m = _pair(steps, "step_m must be one or two numbers above 0", lowest=0)
        if off_map not in ("refuse", "edge"):
            raise InputError(f"RadioMap: off_map must be 'refuse' or 'edge', not {off_map!r:.40}")
        self._off_map = off_map
        self.is_rsrp = is_rsrp
        # By the id as text, so that a file's 7 is a layout's 7.
        self._layer_of = None if cells is None else {str(id_): n for n, id_ in enumerate(cells)}
        if self._layer_of is not None and len(self._layer_of) != len(self._values_db):
            raise InputError(
                f"RadioMap: cells must be {len(self._values_db):,} different ids, as gain_db has "
                "so many cells"
            )

    def gain_db(self, t_s: np.ndarray, ue_m: np.ndarray, cells: Cells) -> np.ndarray:
        """The gain in dB for each of the UE's places and each cell, as `Channel` describes."""
        self._check_on_map(t_s, ue_m)
        layers = self._layers(cells.id, cells.number)
        steps = np.clip(self._steps(ue_m), 0, self._last_steps)
        first = np.minimum(steps.astype(int), self._last_steps - 1)
        past_first = steps - first

        total_db = np.zeros((len(ue_m), len(cells)))
        total_weight = np.zeros_like(total_db)
        for corner in ((0, 0), (1, 0), (0, 1), (1, 1)):
            column, row = (first + corner).T
            values_db = self._values_db[layers, row[:, None], column[:, None]]
            has_value = np.isfinite(values_db) & (layers >= 0)
            weight = np.where(corner, past_first, 1 - past_first).prod(axis=1)[:, None]
            total_db += np.where(has_value, values_db, 0) * weight
            total_weight += has_value * weight
        no_signal_db = np.full_like(total_db, -np.inf)
        return np.divide(total_db, total_weight, out=no_signal_db, where=total_weight > 0)

    def covers(self, xy_m: np.ndarray) -> np.ndarray:
        """Which of these rows of x and y lie on the map."""
        steps = self._steps(xy_m)
        return ((steps >= -EDGE_STEPS) & (steps <= self._last_steps + EDGE_STEPS)).all(axis=1)

    def check_cells(self, network: Network, ids: np.ndarray) -> Iterator[Note]:
        """Refuse a map of other cells or of another place, and warn of one that seems wrong."""
        self._refuse_other_cells(ids)
        sites = network.sites
        cell_sites = sites.sectors.site if sites.sectors else np.arange(len(sites))
        self._refuse_other_place(sites.xy_m)
        layers = self._layers(ids, np.arange(len(ids)))
        has_values = np.isfinite(self._values_db).any(axis=(1, 2))
        is_mapped = (layers >= 0) & has_values[layers]
        if not is_mapped.all():
            yield _doubt(
                f"the map lacks {(~is_mapped).sum():,} of the layout's cells, such as "
                f"'{ids[is_mapped.argmin()]!s:.40}'. They give no signal."
            )
        zero_share = (self._values_db == 0).mean()
        if zero_share > NOTED_ZERO_SHARE:
            yield _doubt(
                f"{zero_share:.0%} of the map's values are 0, which is a very strong signal. For "
                "no signal, give no value."
            )
        is_judged = is_mapped & self.covers(sites.xy_m[cell_sites])
        yield from self._peak_notes(sites, layers[is_judged], cell_sites[is_judged])

    def _refuse_other_cells(self, ids: np.ndarray) -> None:
        if self._layer_of is None and len(self._values_db) != len(ids):
            raise InputError(
                f"gain_db has {len(self._values_db):,} cells and the layout {len(ids):,}; its axes "
                "must be cells, y and x"
            )
        known = set(map(str, ids))
        strangers = [cell for cell in self._layer_of or () if cell not in known]
        if strangers:
            raise InputError(
                f"the layout lacks {len(strangers):,} of the map's cells, such as "
                f"'{strangers[0]:.40}'; its ids are like '{ids[0]!s:.40}'"
            )

    def _refuse_other_place(self, sites_m: np.ndarray) -> None:
        size_m = self._last_steps * self._step_m
        nearest_m = np.clip(sites_m, self._origin_m, self._origin_m + size_m)
        gap_m = np.hypot(*(sites_m - nearest_m).T).min()
        if gap_m > FARTHEST_SITE_SIZES * size_m.max():
            x_m, y_m = sites_m[0]
            raise InputError(
                f"the map is {size_m.max():,.4g} m wide, and the nearest site {gap_m:,.0f} m away. "
                f"It must be in the layout's metres, in which a site is at ({x_m:.0f}, {y_m:.0f}). "
                "For sites in degrees, set layout.crs to the map's system, which must be true to "
                "scale, as UTM is"
            )

    def _peak_notes(self, sites: SiteMap, layers: np.ndarray, own: np.ndarray) -> Iterator[Note]:
        """Warn if most cells are strongest nearer to another site than to their `own`."""
        misplaced = 0
        for layer, own_site in zip(layers, own, strict=True):
            values_db = self._values_db[layer]
            rows, columns = np.nonzero(values_db == np.nanmax(values_db))
            peak_m = self._origin_m + self._step_m * (columns[0], rows[0])
            (nearest_site,), _ = sites.nearest(peak_m)
            misplaced += len(rows) < values_db.size and nearest_site != own_site
        if misplaced > len(layers) / 2:
            yield _doubt(
                f"{misplaced:,} of {len(layers):,} cells are strongest at another site than their "
                "own. An array's y must rise with its rows, and its cells must be in the order of "
                "a result's sites, or be named by the argument cells."
            )

    @property
    def _last_steps(self) -> np.ndarray:
        _, rows, columns = self._values_db.shape
        return np.array([columns - 1, rows - 1])

    def _steps(self, places_m: np.ndarray) -> np.ndarray:
        return (places_m[:, :2] - self._origin_m) / self._step_m

    def _layers(self, ids: np.ndarray, numbers: np.ndarray) -> np.ndarray:
        """Where each cell is along the first axis, or -1."""
        if self._layer_of is None:
            return numbers
        return np.array([self._layer_of.get(str(cell), -1) for cell in ids.tolist()])

    def _check_on_map(self, t_s: np.ndarray, ue_m: np.ndarray) -> None:
        is_on = self.covers(ue_m)
        if self._off_map == "edge" or is_on.all():
            return
        first = is_on.argmin()
        west_m, south_m = self._origin_m
        east_m, north_m = self._origin_m + self._last_steps * self._step_m
        raise InputError(
            f"at {t_s[first]:g} s a UE is at ({ue_m[first, 0]:.1f}, {ue_m[first, 1]:.1f}), off the "
            f"map, whose x is {west_m:.10g} to {east_m:.10g} and y {south_m:.10g} to "
            f'{north_m:.10g}. Keep UEs on it, or set its off_map = "edge" for the nearest value'
        )


def _doubt(text: str) -> Note:
    return warning("map_mismatch", text)


def _checked_values(gain_db: ArrayLike) -> np.ndarray:
    """A copy that cannot be written, and that all UEs therefore share."""
    values_db = np.ma.filled(np.ma.array(gain_db, dtype=np.float32, copy=True), np.nan)
    if values_db.ndim != 3 or min(values_db.shape[1:]) < 2:
        raise InputError(
            "RadioMap: gain_db must be an array of cells by y by x, with two or more points each "
            f"way, but has the shape {values_db.shape}"
        )
    if np.isposinf(values_db).any():
        raise InputError("RadioMap: gain_db holds +inf; where a cell has no value, give NaN")
    if not np.isfinite(values_db).any():
        raise InputError("RadioMap: gain_db holds no value")
    if not (values_db[np.isfinite(values_db)] < 0).any():
        raise InputError(
            "RadioMap: gain_db holds no negative number. For a path loss give its negative, and "
            "for a linear gain 10·log10 of it"
        )
    values_db.flags.writeable = False
    return values_db


def _pair(numbers: Any, rule: str, lowest: float = -np.inf) -> np.ndarray:
    pair = np.array(numbers, dtype=float)
    if pair.shape != (2,) or not (np.isfinite(pair) & (pair > lowest)).all():
        raise InputError(f"RadioMap: {rule}, but is {numbers!r:.60}")
    return pair
