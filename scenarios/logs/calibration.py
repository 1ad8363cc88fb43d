"""Learn a network from logs with GPS."""

import math
import statistics
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import combinations
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from estimators.calibrated import STAY_FLOOR_S, Calibrated
from estimators.calibration import CLUES, FORMAT, STAGE_EDGES_S, Calibration, Cell, Entry
from estimators.interface import INTERVAL_TAIL
from estimators.support.errors import InputError
from estimators.support.parameters import MAX_SPEED_KMH, checked, window
from estimators.support.units import KMH_PER_MPS, M2_PER_KM2, spacing_m
from estimators.theory.model import HANDOVERS_PER_SPACING
from reports.storage.folder import replacing
from scenarios.readers.logs import LogPaths, read_logs
from scenarios.readers.model_file import load_calibration
from scenarios.readers.positions import Frame
from simulator.recording.playback import Recording, Stretch

MOST_FOLDS, FEWEST_FOLDS, FEWEST_WINDOWS = 12, 3, 10
STEPS_PER_WINDOW, MOST_WINDOWS = 4, 100_000
# A stay counts in full once it lasts this long, and a mean starts with this many stays of no news.
FULL_STAY_S, CELL_PRIOR_STAYS, STAGE_PRIOR_STAYS = 40.0, 1.5, 1.5
LONE_SPREAD_SPACINGS = 0.3
RIDGE_WINDOWS = 2.0
CLEAR_WIN_SHARE = 0.95  # Of the constant's RMSE. Chance alone gives smaller gains.

Visit = tuple[str, str | None]  # A cell, and the one before it.


@checked
def calibrate(
    logs: LogPaths,
    out: str | Path | None = None,
    window_s: float = window("The window that estimates will use.", 60.0),
    cell_column: str | None = None,
    notes: Any = None,
) -> Calibration:
    """Learn a model for the `calibrated` estimator, and write it to `out`. Notes go into the list `notes`."""
    if out is not None and Path(out).exists():
        try:
            load_calibration(out)
        except InputError:
            raise InputError(
                f"{out} exists and is not a calibration model, so it was left as it is"
            ) from None
    frame = Frame()
    recordings = read_logs(logs, frame, cell_column).recordings
    if blind := [each.name for each in recordings if each.truth is None]:
        if len(blind) == len(recordings):
            raise InputError(
                f"{blind[0]}: has no speed and no position, and calibration needs one of them"
            )
        frame.notes.append(
            f"Warning: {len(blind):,} log(s) without speed or position were left out, first {blind[0]}."
        )
    calibration = fit([each for each in recordings if each.truth], window_s, frame.crs)
    if calibration.held_out_rmse_kmh > CLEAR_WIN_SHARE * calibration.constant_rmse_kmh:
        frame.notes.append(
            "Warning: on logs that it has not seen, this model is not clearly better than always "
            "answering the mean speed."
        )
    if notes is not None:
        notes += dict.fromkeys(frame.notes)
    if out is not None:
        with replacing(Path(out)) as draft:
            draft.write_text(calibration.model_dump_json(indent=1) + "\n", encoding="utf-8")
    return calibration


class _Examples(NamedTuple):
    """Windows whose speed is known."""

    clues: np.ndarray
    speeds_kmh: np.ndarray


def fit(
    recordings: Sequence[Recording], window_s: float, projection: str | None = None
) -> Calibration:
    """Learn the tables from all logs, and the weights from clues of logs that the tables have not seen.

    The stated error comes from nested cross-validation: for each fold, tables, weights and the
    constant are all learned again without it, and then scored on it.
    """
    folds = _folds(recordings)
    span_s = sum(
        stretch.end_s - stretch.start_s for each in recordings for stretch in each.stretches
    )
    step_s = max(window_s / STEPS_PER_WINDOW, span_s / MOST_WINDOWS)

    def examples_without(*left_out: int) -> dict[int, _Examples]:
        """The examples of some folds, by tables of all the others."""
        others = [
            each for number, fold in enumerate(folds) if number not in left_out for each in fold
        ]
        visits = {visit for number in left_out for each in folds[number] for visit in _visits(each)}
        estimator = Calibrated(
            calibration=_tables(others, window_s, projection, visits), window_s=window_s
        )
        return {number: _examples(estimator, folds[number], step_s) for number in left_out}

    held_out = {number: examples_without(number)[number] for number in range(len(folds))}
    held_out = {
        number: examples for number, examples in held_out.items() if len(examples.speeds_kmh)
    }
    windows = sum(len(examples.speeds_kmh) for examples in held_out.values())
    if windows < FEWEST_WINDOWS or len(held_out) < 2:
        raise InputError(
            f"the logs are too short to learn from: only {windows} windows of {window_s:g} s have a speed, "
            f"in {len(held_out)} independent part(s)"
        )
    inner: dict[int, list[_Examples]] = {number: [] for number in held_out}
    for first, second in combinations(held_out, 2):
        pair = examples_without(first, second)
        inner[first].append(pair[second])
        inner[second].append(pair[first])
    errors_kmh, constant_errors_kmh = [], []
    for number, test in held_out.items():
        training = _joined(inner[number])
        errors_kmh.append(test.speeds_kmh - np.maximum(test.clues @ _weights(training), 0))
        constant_errors_kmh.append(test.speeds_kmh - training.speeds_kmh.mean())
    quantiles_kmh = np.quantile(np.concatenate(errors_kmh), [INTERVAL_TAIL, 1 - INTERVAL_TAIL])
    learned = {
        "weights": dict(
            zip(CLUES, _weights(_joined(held_out.values())).round(6).tolist(), strict=True)
        ),
        "error_quantiles_kmh": tuple(
            quantiles_kmh.clip(-MAX_SPEED_KMH, MAX_SPEED_KMH).round(2).tolist()
        ),
        "held_out_rmse_kmh": _rms(errors_kmh),
        "constant_rmse_kmh": _rms(constant_errors_kmh),
        "learned_from": sorted({each.label for each in recordings}),
    }
    return _tables(recordings, window_s, projection).model_copy(update=learned)


def _examples(estimator: Calibrated, recordings: Sequence[Recording], step_s: float) -> _Examples:
    clues: list[list[float]] = []
    speeds_kmh: list[float] = []
    for recording in recordings:
        assert recording.truth is not None
        for stretch in recording.stretches:
            ends_s = stretch.window_ends_s(estimator.window_s, step_s)
            estimator.start(stretch.start_s, stretch.first_cell)
            clues += [estimator.clues(t_s) for t_s in stretch.play(estimator, ends_s)]
            speeds_kmh += recording.truth.mean_kmh(ends_s - estimator.window_s, ends_s).tolist()
    is_known = ~np.isnan(speeds_kmh)
    return _Examples(np.reshape(clues, (-1, len(CLUES)))[is_known], np.array(speeds_kmh)[is_known])


def _joined(examples: Iterable[_Examples]) -> _Examples:
    return _Examples(*map(np.concatenate, zip(*examples, strict=True)))


def _weights(examples: _Examples) -> np.ndarray:
    """Ridge regression. The intercept is free, and a clue that never varies gets no weight."""
    x, y = examples
    variance = x.var(axis=0)
    ridge = np.diag(STEPS_PER_WINDOW * RIDGE_WINDOWS * variance + 1e-9 + 1e6 * (variance < 1e-12))
    ridge[0, 0] = 0
    return np.linalg.solve(x.T @ x + ridge, x.T @ y)


def _rms(errors_kmh: list[np.ndarray]) -> float:
    return round(float(np.sqrt(np.mean(np.concatenate(errors_kmh) ** 2))), 2)


def _folds(recordings: Sequence[Recording]) -> list[list[Recording]]:
    """By day, as traffic is alike within one; with few days by log, and with few logs by part of a log.

    Copies of a log share a fold.
    """
    if len({each.trip_id for each in recordings}) < FEWEST_FOLDS:
        recordings = [
            Recording(each.name, [part], each.truth, each.fixes)
            for each in recordings
            for stretch in each.stretches
            for part in _parts(stretch)
        ]
    day_of_trip = {each.trip_id: each.day for each in recordings}
    days = [day_of_trip[each.trip_id] for each in recordings]
    keys = (
        days
        if None not in days and len(set(days)) >= FEWEST_FOLDS
        else [each.trip_id for each in recordings]
    )
    numbers = {key: number % MOST_FOLDS for number, key in enumerate(dict.fromkeys(keys))}
    folds = defaultdict(list)
    for key, recording in zip(keys, recordings, strict=True):
        folds[numbers[key]].append(recording)
    return list(folds.values())


def _parts(stretch: Stretch) -> list[Stretch]:
    parts, cell, edges_s = (
        [],
        stretch.first_cell,
        np.linspace(stretch.start_s, stretch.end_s, FEWEST_FOLDS + 1).tolist(),
    )
    for start_s, end_s in zip(edges_s, edges_s[1:], strict=False):
        handovers = [each for each in stretch.handovers if start_s < each.t_s <= end_s]
        parts.append(Stretch(start_s, end_s, cell, handovers))
        cell = handovers[-1].to_cell if handovers else cell
    return parts


def _visits(recording: Recording) -> Iterator[Visit]:
    for stretch in recording.stretches:
        yield str(stretch.first_cell), None
        for handover in stretch.handovers:
            yield str(handover.to_cell), str(handover.from_cell)


def _stays(recordings: Sequence[Recording]) -> tuple[list[Visit], np.ndarray]:
    """Each stay's cell and the one before; its length, speed and place of entry, and each stage's length and speed."""
    names = [visit for recording in recordings if recording.truth for visit in _visits(recording)]
    rows = [np.empty((0, 4 + 2 * (len(STAGE_EDGES_S) - 1)))]
    for recording in recordings:
        for stretch in recording.stretches if recording.truth else ():
            edges_s = np.array(
                [stretch.start_s, *(each.t_s for each in stretch.handovers), stretch.end_s]
            )
            stages_s = np.minimum(edges_s[:-1, None] + STAGE_EDGES_S, edges_s[1:, None])
            mean_kmh = recording.truth.mean_kmh  # type: ignore[union-attr]
            whole = (
                np.diff(edges_s),
                mean_kmh(edges_s[:-1], edges_s[1:]),
                recording.positions_m(edges_s[:-1].tolist()),
            )
            rows.append(
                np.column_stack(
                    [*whole, np.diff(stages_s), mean_kmh(stages_s[:, :-1], stages_s[:, 1:])]
                )
            )
    return names, np.vstack(rows)


def _shrunk(spans_s: np.ndarray, offsets_kmh: np.ndarray, prior_stays: float) -> np.ndarray:
    weights = np.minimum(spans_s / FULL_STAY_S, 1) * ~np.isnan(offsets_kmh)
    return np.nansum(weights * offsets_kmh, axis=0) / (weights.sum(axis=0) + prior_stays)


def _tables(
    recordings: Sequence[Recording],
    window_s: float,
    projection: str | None,
    needed: set[Visit] | None = None,
) -> Calibration:
    """Naming the `needed` visits saves time: other cells and entries are left out."""
    names, rows = _stays(recordings)
    (span_s, kmh), places_m, (stage_s, stage_kmh) = (
        rows[:, :2].T,
        rows[:, 2:4],
        np.hsplit(rows[:, 4:], 2),
    )
    known_s = span_s * ~np.isnan(kmh)
    mean_kmh = float(np.nansum(known_s * kmh) / max(known_s.sum(), 1e-9))
    handovers = sum(
        before is not None
        for (_, before), speed in zip(names, kmh, strict=True)
        if not math.isnan(speed)
    )
    density = (
        handovers / HANDOVERS_PER_SPACING / max(np.nansum(known_s * kmh) / KMH_PER_MPS, 1.0)
    ) ** 2 * M2_PER_KM2
    lone_m = LONE_SPREAD_SPACINGS * spacing_m(max(density, 1e-4))
    by_cell: dict[str, dict[str | None, list[int]]] = defaultdict(lambda: defaultdict(list))
    for row, (cell, before) in enumerate(names):
        by_cell[cell][before].append(row)
    needed = set(names) if needed is None else needed
    needed_cells = {cell for cell, _ in needed}
    cells = {}
    for cell, by_entry in by_cell.items():
        if cell not in needed_cells:
            continue
        own = [row for its_rows in by_entry.values() for row in its_rows]
        speed_kmh = mean_kmh + float(_shrunk(span_s[own], kmh[own] - mean_kmh, CELL_PRIOR_STAYS))
        entries = {
            before: _entry(
                places_m[its],
                _shrunk(stage_s[its], stage_kmh[its] - speed_kmh, STAGE_PRIOR_STAYS),
                lone_m,
            )
            for before, its in by_entry.items()
            if before is not None and (cell, before) in needed
        }
        stay_s = (
            math.exp(np.average(np.log(span_s[own] + STAY_FLOOR_S), weights=span_s[own] + 1e-9))
            - STAY_FLOOR_S
        )
        cells[cell] = Cell(
            seen_s=round(span_s[own].sum(), 1),
            speed_kmh=round(speed_kmh, 2),
            stay_s=round(max(stay_s, 0), 1),
            entries=entries,
        )
    return Calibration(
        format=FORMAT,
        window_s=window_s,
        density_per_km2=float(f"{density:.5g}"),
        mean_speed_kmh=round(mean_kmh, 2),
        projection=projection,
        weights={},
        error_quantiles_kmh=(0, 0),
        held_out_rmse_kmh=0,
        constant_rmse_kmh=0,
        cells=cells,
    )


def _entry(places_m: np.ndarray, offsets_kmh: np.ndarray, lone_m: float) -> Entry:
    placed_m = places_m[~np.isnan(places_m[:, 0])]
    place_m, spread_m = None, lone_m
    if len(placed_m):
        x_m, y_m = (round(statistics.median(axis), 1) for axis in placed_m.T.tolist())
        place_m, spread_m = (
            (x_m, y_m),
            math.sqrt((np.square(placed_m - (x_m, y_m)).sum() + lone_m**2) / len(placed_m)),
        )
    return Entry(
        handovers=len(places_m),
        place_m=place_m,
        spread_m=round(spread_m, 1),
        offsets_kmh=offsets_kmh.round(2).tolist(),
    )
