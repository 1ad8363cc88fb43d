"""Run estimators on recorded handovers."""

from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from estimators.errors import InputError
from estimators.interface import DEFAULT_THRESHOLDS_KMH, check_thresholds
from reports.result import Result
from reports.showcase import Gatherer, showcase
from reports.sink import encode_part, open_sink
from reports.summary import summarise
from reports.tally import LARGE_GROUP_UES, Tally
from scenarios import kinds
from scenarios.readers.logs import LogPaths, Logs, log_files, read_logs
from scenarios.readers.model_file import load_calibration
from scenarios.readers.positions import Frame
from scenarios.scenario import EstimatorChoice, check_names, parse_estimator
from scenarios.world import SHOWN_UES, make_slot
from simulator.playback import play

GROUP = "logs"
FLICKER_S = 3.0  # In a phone's log, a return this soon is a ping-pong.
FEWEST_HANDOVERS = 3.0
MAX_WINDOWS, RECORDINGS_A_PART = 20_000_000, 500


def estimate(
    logs: LogPaths,
    *,
    density_per_km2: float | None = None,
    model: str | Path | None = None,
    window_s: float | None = None,
    step_s: float | None = None,
    estimators: Sequence[Any] = (),
    thresholds_kmh: tuple[float, float] = DEFAULT_THRESHOLDS_KMH,
    cell_column: str | None = None,
    ping_pong_s: float | None = None,
    out: str | Path | None = None,
) -> Result:
    """Run `count` if given a density, and `calibrated` if given a model, on files or folders of logs.

    `estimators` are kinds or tables as in a scenario, and run in place of `count`. The window is the
    model's, or else 12 s. `ping_pong_s` is 3 for sampled logs and 0 for lists of handovers.
    """
    check_thresholds(thresholds_kmh)
    if density_per_km2 is None and model is None and not estimators:
        raise InputError(
            "give a density (--density) for the count estimator, or a model (--model) for the calibrated one"
        )
    files, frame = log_files(logs), Frame()
    if out is not None and any(
        path.resolve().parent == Path(out).resolve() and path.name == "handovers.csv" for path in files
    ):
        raise InputError(f"{out} holds the log itself, which the result would replace; choose another folder")
    calibration = None if model is None else load_calibration(model)
    read = read_logs(files, frame, cell_column)
    shared = {"window_s": calibration.window_s if calibration and window_s is None else window_s, "step_s": step_s}
    shared["density_per_km2"] = density_per_km2
    wanted = [
        *(estimators or ["count"] * (density_per_km2 is not None)),
        *[{"kind": "calibrated", "model": model}] * bool(model),
    ]
    choices = _choices(wanted, shared, FLICKER_S * read.are_samples if ping_pong_s is None else ping_pong_s)
    slots = [make_slot(each, thresholds_kmh, calibration and calibration.density_per_km2 or None) for each in choices]
    _check_size(read, choices)
    recordings = read.recordings
    shown = [each.name for each in recordings[:SHOWN_UES]]
    large = [GROUP] * (len(recordings) >= LARGE_GROUP_UES)
    tally, gatherer = Tally({slot.name: slot.window_s for slot in slots}, thresholds_kmh, large), Gatherer(shown)
    with open_sink(out) as sink:
        for first in range(0, len(recordings), RECORDINGS_A_PART):
            tables = play(recordings[first : first + RECORDINGS_A_PART], slots, thresholds_kmh, GROUP)
            tally.add(tables)
            gatherer.add(tables)
            sink.append(encode_part(tables, sink.table_format))
        name = files[0].stem if len(files) == 1 else f"{len(files)} logs"
        settings = {each.name: each.settings() for each in choices}
        summary = summarise(tally, name=name, seed=None, estimators=settings, groups=[GROUP], notes=frame.notes)
        summary["notes"] += _warnings(summary["estimators"])
        return sink.finish(summary, partial(showcase, gatherer.take(), shown), None)


def _choices(wanted: Sequence[Any], shared: Mapping[str, Any], ping_pong_s: float) -> list[EstimatorChoice]:
    choices = []
    for given in wanted:
        table = dict(given) if isinstance(given, Mapping) else {"kind": given}
        kind = table.get("kind")
        if kind == "map":
            raise InputError("the map estimator needs the sites' positions, which a log does not have")
        defaults = {key: value for key, value in shared.items() if value is not None}
        defaults |= {"ping_pong_s": ping_pong_s} if kind == "count" else {}
        key = kind if isinstance(kind, str) and kind in kinds.BUILT_IN["estimator"] else "estimator"
        choices.append(parse_estimator(defaults | table, key, Path.cwd()))
    check_names("estimators", [each.name for each in choices])
    return choices


def _check_size(read: Logs, choices: Sequence[EstimatorChoice]) -> None:
    spans_s = [stretch.end_s - stretch.start_s for each in read.recordings for stretch in each.stretches]
    for choice in choices:
        if choice.window_s > max(spans_s):
            raise InputError(
                f"{read.recordings[0].name}: the window of {choice.window_s:g} s is longer than the longest stretch "
                f"of log without a gap, {max(spans_s):g} s"
            )
        if sum(spans_s) / choice.step_s > MAX_WINDOWS:
            raise InputError(f"the logs hold more than the limit of {MAX_WINDOWS:,} windows; raise the step")


def _warnings(estimators: Mapping[str, Mapping[str, Any]]) -> list[str]:
    notes, sparsest = [], min(estimators.values(), key=lambda scores: scores["mean_handovers"])
    if sparsest["mean_handovers"] < FEWEST_HANDOVERS:
        notes.append(
            f"Warning: a window of {sparsest['window_s']:g} s holds {sparsest['mean_handovers']:.2f} handovers on "
            "average, too few to say much about speed."
        )
    for name, scores in estimators.items():
        if scores["rmse_kmh"] is not None and scores["rmse_kmh"] > scores["constant_rmse_kmh"] > 1:
            notes.append(
                f"Warning: '{name}' does worse here than always answering the mean speed "
                f"(RMSE {scores['rmse_kmh']:.1f} against {scores['constant_rmse_kmh']:.1f} km/h)."
            )
    return notes
