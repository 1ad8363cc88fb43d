"""Run estimators on recorded handovers."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from estimators.interface import DEFAULT_THRESHOLDS_KMH, check_thresholds
from estimators.support.errors import InputError
from reports.result import Result
from reports.scores.accumulator import ScoreAccumulator
from reports.scores.summary import summarise
from reports.scores.sums import Sums
from reports.storage.documents import Origin
from reports.storage.folder import check_inputs_survive
from reports.storage.inputs import InputFile
from reports.storage.sample_trips import SampleTripCollector, sample_trips
from reports.storage.sink import encode_part, open_sink
from scenarios.config import kinds
from scenarios.config.estimator_choice import EstimatorChoice, parse_estimator
from scenarios.config.scenario import check_names
from scenarios.readers.logs import LogPaths, Logs, log_files, read_logs
from scenarios.readers.model_file import load_calibration
from scenarios.readers.positions import Frame
from scenarios.running.slots import make_slot
from scenarios.running.world import SHOWN_UES
from simulator.recording.playback import Recording, play

GROUP = "logs"
FLICKER_S = 3.0  # In a phone's log, a return this soon is a ping-pong.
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
    if out is not None:
        check_inputs_survive(Path(out), files, "log")
    calibration = None if model is None else load_calibration(model)
    read = read_logs(files, frame, cell_column)
    shared = {
        "window_s": calibration.window_s if calibration and window_s is None else window_s,
        "step_s": step_s,
    }
    shared["density_per_km2"] = density_per_km2
    wanted = [
        *(estimators or ["count"] * (density_per_km2 is not None)),
        *[{"kind": "calibrated", "model": model}] * bool(model),
    ]
    choices = _choices(
        wanted, shared, FLICKER_S * read.are_samples if ping_pong_s is None else ping_pong_s
    )
    slots = [
        make_slot(each, thresholds_kmh, calibration and calibration.density_per_km2 or None)
        for each in choices
    ]
    _check_size(read, choices)
    recordings = read.recordings
    shown = [each.name for each in recordings[:SHOWN_UES]]
    frame.notes += _model_warnings(choices, recordings)
    models = [path for each in choices for path in each.model.files()]
    origin = Origin(None, [InputFile.of(path) for path in (*files, *models)])
    accumulator = ScoreAccumulator(slots, thresholds_kmh)
    sums = Sums()
    collector = SampleTripCollector(shown)
    with open_sink(out, origin) as sink:
        for first in range(0, len(recordings), RECORDINGS_A_PART):
            tables = play(
                recordings[first : first + RECORDINGS_A_PART], slots, thresholds_kmh, GROUP
            )
            sums.merge(accumulator.sums_of(tables))
            collector.add(tables)
            sink.append(encode_part(tables, sink.table_format))
        summary = summarise(
            sums,
            name=files[0].stem if len(files) == 1 else f"{len(files)} logs",
            seed=None,
            thresholds_kmh=thresholds_kmh,
            slots=slots,
            settings={each.name: each.settings() for each in choices},
            groups=[GROUP],
            notes=frame.notes,
        )
        return sink.finish(summary, partial(sample_trips, collector.take(), shown))


def _choices(
    wanted: Sequence[Any], shared: Mapping[str, Any], ping_pong_s: float
) -> list[EstimatorChoice]:
    choices = []
    for given in wanted:
        table = dict(given) if isinstance(given, Mapping) else {"kind": given}
        kind = table.get("kind")
        if kind == "map":
            raise InputError(
                "the map estimator needs the sites' positions, which a log does not have"
            )
        defaults = {key: value for key, value in shared.items() if value is not None}
        defaults |= {"ping_pong_s": ping_pong_s} if kind == "count" else {}
        key = kind if isinstance(kind, str) and kind in kinds.BUILT_IN["estimator"] else "estimator"
        choices.append(parse_estimator(defaults | table, key, Path.cwd()))
    check_names("estimators", [each.name for each in choices])
    return choices


def _check_size(read: Logs, choices: Sequence[EstimatorChoice]) -> None:
    spans_s = [
        stretch.end_s - stretch.start_s for each in read.recordings for stretch in each.stretches
    ]
    for choice in choices:
        if choice.window_s > max(spans_s):
            raise InputError(
                f"{read.recordings[0].name}: the window of {choice.window_s:g} s is longer than the longest stretch "
                f"of log without a gap, {max(spans_s):g} s"
            )
        if sum(spans_s) / choice.step_s > MAX_WINDOWS:
            raise InputError(
                f"the logs hold more than the limit of {MAX_WINDOWS:,} windows; raise the step"
            )


def _model_warnings(
    choices: Sequence[EstimatorChoice], recordings: Sequence[Recording]
) -> Iterator[str]:
    for choice in (each for each in choices if each.model.kind == "calibrated"):
        calibration = load_calibration(choice.model.arguments["model"])
        seen = [each.name for each in recordings if each.label in calibration.learned_from]
        if seen:
            yield (
                f"Warning: the model of '{choice.name}' was learned from {len(seen):,} of these logs, such as "
                f"{seen[0]}, so its scores here are too good. On logs that it had not seen, its RMSE was "
                f"{calibration.held_out_rmse_kmh:.1f} km/h."
            )
        if choice.window_s != calibration.window_s:
            yield (
                f"Warning: '{choice.name}' is outside its range: its weights and its interval were fitted "
                f"for windows of {calibration.window_s:g} s, not {choice.window_s:g} s."
            )
