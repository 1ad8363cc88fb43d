"""How long an estimator takes to show a change of mobility state."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from estimators.theory.model import state_index

STEP_TOLERANCE_S = 3e-6  # Times are rounded to a microsecond.


class DelayMeter:
    """Times each crossing of a threshold until the first row that shows the new state.

    A crossing counts only between two successive rows whose speeds are known. Across a gap in a
    log, nobody knows when it happened.
    """

    def __init__(self, step_s: float, thresholds_kmh: tuple[float, float]) -> None:
        self._step_s = step_s
        self._thresholds_kmh = thresholds_kmh
        # For each trip that goes on in a later part: its last row, and any crossing not yet shown.
        self._last_rows = pd.DataFrame(columns=["t_s", "speed_kmh", "crossed_s"], dtype=float)

    def measure(
        self, rows: pd.DataFrame, finished: Collection[str]
    ) -> tuple[np.ndarray, np.ndarray]:
        """For each row, whether the true state has changed, and any delay that ends with it.

        `rows` are one estimator's, ordered by UE and time.
        """
        t_s = rows["t_s"].to_numpy()
        speed_kmh = rows["true_now_kmh"].to_numpy()
        ue = rows["ue"].cat.codes.to_numpy()
        is_first = np.diff(ue, prepend=-1) != 0
        names = rows["ue"].cat.categories[ue[is_first]]
        carried = self._last_rows.reindex(names)

        before_s = np.roll(t_s, 1)
        before_s[is_first] = carried["t_s"]
        before_kmh = np.roll(speed_kmh, 1)
        before_kmh[is_first] = carried["speed_kmh"]
        follows_on = np.abs(t_s - before_s - self._step_s) < STEP_TOLERANCE_S
        follows_on &= ~np.isnan(speed_kmh + before_kmh)
        state = state_index(speed_kmh, self._thresholds_kmh)
        has_changed = follows_on & (state != state_index(before_kmh, self._thresholds_kmh))

        crossed_s = np.full(len(rows), np.nan)
        crossed_s[is_first] = carried["crossed_s"].where(follows_on[is_first])
        share = self._crossing_share(before_kmh[has_changed], speed_kmh[has_changed])
        crossed_s[has_changed] = before_s[has_changed] + share * self._step_s

        # A spell is a run of rows in one true state. It is detected at its first right answer.
        starts_spell = is_first | has_changed | ~follows_on
        spell = starts_spell.cumsum() - 1
        spell_crossed_s = crossed_s[starts_spell]
        right_rows = np.flatnonzero(rows["state"].cat.codes.to_numpy() == state)
        shown_spells, firsts = np.unique(spell[right_rows], return_index=True)
        delay_s = np.full(len(rows), np.nan)
        delay_s[right_rows[firsts]] = t_s[right_rows[firsts]] - spell_crossed_s[shown_spells]
        spell_crossed_s[shown_spells] = np.nan

        is_last = np.roll(is_first, -1)
        last_rows = pd.DataFrame(
            {
                "t_s": t_s[is_last],
                "speed_kmh": speed_kmh[is_last],
                "crossed_s": spell_crossed_s[spell[is_last]],
            },
            index=names,
        )
        kept = pd.concat([self._last_rows.drop(names, errors="ignore"), last_rows])
        self._last_rows = kept[~kept.index.isin(finished)]
        return has_changed, delay_s

    def _crossing_share(self, before_kmh: np.ndarray, after_kmh: np.ndarray) -> np.ndarray:
        """How far through a step the speed entered its new state, if it changed evenly."""
        threshold_kmh = np.clip(after_kmh, *self._thresholds_kmh)
        is_medium = state_index(after_kmh, self._thresholds_kmh) == 1
        threshold_kmh[is_medium] = np.clip(before_kmh[is_medium], *self._thresholds_kmh)
        return (threshold_kmh - before_kmh) / (after_kmh - before_kmh)
