"""Sums over a run's tables, gathered a part at a time, from which every score follows.

Windows of one UE overlap and are not independent. So sums are kept by cluster (a whole UE, or in a
small group a long stretch of one), and the spread between clusters gives the confidence intervals.
"""

import zlib
from collections.abc import Collection, Hashable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from estimators.jit import kernel
from simulator.handover.base import OUTCOMES
from simulator.tables import Tables

CLUSTERS = 128
LARGE_GROUP_UES = 30
BLOCK_WINDOWS, SHORTEST_BLOCK_S = 4, 60.0
ERROR_BIN_KMH, ERROR_BINS = 0.25, 2001
SPEED_BIN_KMH, SPEED_BINS = 5.0, 402
STAY_EDGES_S = np.geomspace(0.01, 1000, 101)

# Columns of an estimator's sums. The nine of the confusion matrix follow CONFUSION.
(
    WINDOWS, HANDOVERS, ANSWERED, ESTIMATE, KNOWN, TRUE, TRUE2, SCORED, ERROR, ERROR2, BOUNDED, COVERED,
    SCORED_NOW, ERROR_NOW, ERROR2_NOW, COVERED_NOW, DECIDED_NOW, RIGHT_NOW, CHANGES, DETECTED, DELAY, CONFUSION,
) = range(22)  # fmt: skip
# Columns of a group's sums. One count for each of the `OUTCOMES` follows EVENTS.
UES, UE_SECONDS, DISTANCE, LEFT_AREA, STAYS, STAY_SECONDS, EVENTS = range(7)
_VALUES = ["t_s", "handovers", "est_kmh", "est_lo_kmh", "est_hi_kmh", "true_kmh", "true_now_kmh"]


@dataclass
class Tally:
    windows_s: Mapping[str, float]  # By estimator.
    thresholds_kmh: tuple[float, float]
    large_groups: Collection[str]
    sums: dict[tuple[str, ...], np.ndarray] = field(default_factory=dict)
    first_exit: tuple[float, str] | None = None
    _unfinished: dict[Hashable, np.ndarray] = field(default_factory=dict)

    def take(self) -> "Tally":
        """Hand over the sums so far. What is known of unfinished trips stays here."""
        taken, self.sums = replace(self, _unfinished={}), {}
        return taken

    def merge(self, other: "Tally") -> None:
        for key, values in other.sums.items():
            self._add(key, values)
        self.first_exit = min(filter(None, (self.first_exit, other.first_exit)), default=None)

    def add(self, tables: Tables) -> None:
        """`tables.groups` lists the UEs in the order of the tables' categories."""
        names = list(tables.groups)
        group_of, groups = pd.factorize(np.array(list(tables.groups.values()), dtype=object))
        cluster_of = np.array([zlib.crc32(name.encode()) % CLUSTERS for name in names], dtype=np.int64)
        self._add_windows(tables, names, group_of, list(groups), cluster_of)
        self._add_trips(tables, names, group_of * CLUSTERS + cluster_of, list(groups))

    def _add(self, key: tuple[str, ...], values: np.ndarray) -> None:
        self.sums[key] = self.sums.get(key, 0.0) + values

    def _add_windows(
        self, tables: Tables, names: list[str], group_of: np.ndarray, groups: list[str], cluster_of: np.ndarray
    ) -> None:
        trace, finished = tables.trace, set(tables.ues["ue"])
        is_large = np.array([group in self.large_groups for group in groups], dtype=bool)
        all_values = trace[_VALUES].to_numpy(dtype=float)
        codes = np.column_stack([trace[name].cat.codes for name in ("ue", "state", "true_state")]).astype(np.int64)
        for number, (estimator, window_s) in enumerate(self.windows_s.items()):
            rows = (trace["estimator"].cat.codes == number).to_numpy()
            values, its_codes = np.ascontiguousarray(all_values[rows]), codes[rows]
            ue = its_codes[:, 0]
            block = (values[:, 0] // max(BLOCK_WINDOWS * window_s, SHORTEST_BLOCK_S)).astype(np.int64)
            cluster = group_of[ue] * CLUSTERS + (cluster_of[ue] + block * ~is_large[group_of[ue]]) % CLUSTERS
            sums = np.zeros((len(groups) * CLUSTERS, CONFUSION + 9))
            errors, by_speed = np.zeros((2, ERROR_BINS)), np.zeros((2, SPEED_BINS, 4))  # Window, and now.
            _sum_windows(values, its_codes, cluster, sums, errors, by_speed, *self.thresholds_kmh)
            fresh = np.full(3, np.nan)
            carried = np.array([self._unfinished.pop((name, estimator), fresh) for name in names]).reshape(-1, 3)
            _sum_delays(values, its_codes, cluster, sums, carried, *self.thresholds_kmh)
            pairs = zip(names, carried, strict=True)
            self._unfinished.update({(name, estimator): row for name, row in pairs if name not in finished})
            for group, its_sums in zip(groups, sums.reshape(-1, CLUSTERS, CONFUSION + 9), strict=True):
                self._add(("windows", estimator, group), its_sums)
            self._add(("errors", estimator), errors)
            self._add(("by_speed", estimator), by_speed)

    def _add_trips(self, tables: Tables, names: list[str], cluster_of: np.ndarray, groups: list[str]) -> None:
        sums, ues, handovers = np.zeros((len(groups) * CLUSTERS, EVENTS + len(OUTCOMES))), tables.ues, tables.handovers

        def add(column: int, ue: np.ndarray, weights: np.ndarray | pd.Series | None = None) -> None:
            weights = None if weights is None else np.asarray(weights, dtype=float)
            sums[:, column] += np.bincount(cluster_of[ue], weights, minlength=len(sums))

        ended = pd.Index(names).get_indexer(ues["ue"])
        add(UES, ended)
        add(UE_SECONDS, ended, ues["t_end_s"] - ues["t_start_s"])
        add(DISTANCE, ended, ues["distance_m"])
        add(LEFT_AREA, ended, ues["left_area_s"].notna())
        add(EVENTS, ended, ues["handovers"])
        exits = [(t_s, name) for t_s, name in zip(ues["left_area_s"], ues["ue"], strict=True) if t_s >= 0]
        self.first_exit = min(filter(None, (self.first_exit, *exits)), default=None)
        if tables.radio_events is not None:
            ue, outcome = (tables.radio_events[name].cat.codes.to_numpy() for name in ("ue", "event"))
            for code in range(1, len(OUTCOMES)):
                add(EVENTS + code, ue[outcome == code])
            ue, stays_s = handovers["ue"].cat.codes.to_numpy(), np.diff(handovers["t_s"])
            unbroken = handovers["to_cell"].to_numpy()[:-1] == handovers["from_cell"].to_numpy()[1:]
            stays_s, ue = stays_s[whole := (ue[1:] == ue[:-1]) & unbroken], ue[1:][whole]
            add(STAYS, ue)
            add(STAY_SECONDS, ue, stays_s)
            for number, group in enumerate(groups):
                own_s = stays_s[cluster_of[ue] // CLUSTERS == number].clip(STAY_EDGES_S[0], STAY_EDGES_S[-1])
                self._add(("stays", group), np.histogram(own_s, STAY_EDGES_S)[0])
        for group, its_sums in zip(groups, sums.reshape(-1, CLUSTERS, sums.shape[1]), strict=True):
            self._add(("trips", group), its_sums)


@kernel
def _sum_windows(
    values: np.ndarray, codes: np.ndarray, cluster: np.ndarray, sums: np.ndarray, errors: np.ndarray,
    by_speed: np.ndarray, lower_kmh: float, upper_kmh: float,
) -> None:  # fmt: skip
    for i in range(len(values)):
        _, handovers, speed, lower, upper, true, true_now = values[i]
        row, bounded = sums[cluster[i]], not np.isnan(lower + upper)
        error, error_now = speed - true, speed - true_now
        row[WINDOWS] += 1
        row[HANDOVERS] += handovers
        if not np.isnan(speed):
            row[ANSWERED] += 1
            row[ESTIMATE] += speed
        if not np.isnan(true):
            row[KNOWN] += 1
            row[TRUE] += true
            row[TRUE2] += true * true
            if codes[i, 1] >= 0:
                row[CONFUSION + 3 * codes[i, 2] + codes[i, 1]] += 1
        if not np.isnan(error):
            row[SCORED] += 1
            row[ERROR] += error
            row[ERROR2] += error * error
            row[BOUNDED] += bounded
            row[COVERED] += lower <= true <= upper
        if not np.isnan(error_now):
            row[SCORED_NOW] += 1
            row[ERROR_NOW] += error_now
            row[ERROR2_NOW] += error_now * error_now
            row[COVERED_NOW] += lower <= true_now <= upper
        if codes[i, 1] >= 0 and not np.isnan(true_now):
            row[DECIDED_NOW] += 1
            row[RIGHT_NOW] += codes[i, 1] == int(true_now > lower_kmh) + int(true_now > upper_kmh)
        for kind, (truth, miss) in enumerate(((true, error), (true_now, error_now))):
            if not np.isnan(miss):
                errors[kind, int(min(max(miss / ERROR_BIN_KMH + ERROR_BINS / 2, 0), ERROR_BINS - 1))] += 1
                place = int(min(max(truth / SPEED_BIN_KMH + 0.5, 0), SPEED_BINS - 1))
                for column, value in enumerate((1.0, truth, miss, miss * miss)):
                    by_speed[kind, place, column] += value


@kernel
def _sum_delays(
    values: np.ndarray, codes: np.ndarray, cluster: np.ndarray, sums: np.ndarray, carried: np.ndarray,
    lower_kmh: float, upper_kmh: float,
) -> None:  # fmt: skip
    """The time from the speed's crossing of a threshold to the first row that shows the new state.

    `carried` holds, for each UE, its last row's time and speed, and the crossing that is not yet shown.
    """
    for i in range(len(values)):
        last_s, last_kmh, crossed_s = carried[codes[i, 0]]
        t_s, now_kmh = values[i, 0], values[i, 6]
        if np.isnan(now_kmh):
            continue
        state = int(now_kmh > lower_kmh) + int(now_kmh > upper_kmh)
        before = int(last_kmh > lower_kmh) + int(last_kmh > upper_kmh)
        if state != before and not np.isnan(last_kmh):
            threshold_kmh = upper_kmh if state == 2 or (state == 1 and before == 2) else lower_kmh
            crossed_s = last_s + (t_s - last_s) * (threshold_kmh - last_kmh) / (now_kmh - last_kmh)
            sums[cluster[i], CHANGES] += 1
        if codes[i, 1] == state and not np.isnan(crossed_s):
            sums[cluster[i], DETECTED] += 1
            sums[cluster[i], DELAY] += t_s - crossed_s
            crossed_s = np.nan
        for column, value in enumerate((t_s, now_kmh, crossed_s)):
            carried[codes[i, 0], column] = value
