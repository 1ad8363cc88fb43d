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
from scenarios.logs.overlaps import is_remembered, shared_trip_ids
from scenarios.logs.sectors import of_estimators_without_sectors, sectors_of_runs
from scenarios.readers.logs import LogPaths, log_files, read_logs
from scenarios.readers.model_file import load_calibration
from scenarios.readers.positions import Frame
from scenarios.running.slots import make_slot
from scenarios.running.world import SHOWN_UES
from simulator.recording.playback import Recording, play
from simulator.recording.windows import EstimatorSlot

GROUP = "logs"
SAMPLED_PING_PONG_S = 3.0  # In a phone's log, a return this soon is a ping-pong.
MAX_WINDOWS = 20_000_000
RECORDINGS_PER_PART = 500  # Results are scored and written in parts, to bound the memory.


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
    sectors: float | None = None,
) -> Result:
    """Estimate speed from logs of the serving cell, or from lists of handovers.

    Give at least one of `density_per_km2`, `model` and `estimators`. Where a log has a speed or
    positions, the estimates are scored against them.

    Parameters
    ----------
    logs : path or sequence of paths
        Log files, folders of them, or result folders. Each file, or each UE in one, is a trip.
        Logs that share a stretch of rows count as one in the confidence intervals.
    density_per_km2 : float, optional
        Sites per km². The `count` estimator runs with it, unless `estimators` are given.
    model : str or Path, optional
        A file from `calibrate`. The `calibrated` estimator runs with it.
    window_s : float, optional
        The length of a window, in seconds. By default the model's, or else 12.
    step_s : float, optional
        The time between estimates, in seconds. By default the window.
    estimators : sequence, optional
        Kinds or tables, as in a scenario. They run in place of `count`. One with a method
        `measure` gets a `Measurement` for each row of samples, with the log's RSRP and SINR.
    thresholds_kmh : (float, float), default (40, 80)
        The highest speeds of the low and the medium mobility state, in km/h.
    cell_column : str, optional
        The column that identifies the serving cell. By default it is found by its title.
    ping_pong_s : float, optional
        `count` ignores a return to the previous cell within this many seconds. By default 3 if
        any log has a row for each sample, and 0 for lists of handovers.
    out : str or Path, optional
        The result folder to write. By default the result stays in memory.
    sectors : float, optional
        The sectors of a site, for `count` and `3gpp`. By default 1, or those of the run whose
        handovers are read.

    Returns
    -------
    Result
        Its `trace` has a row for each window and estimator, with speeds in km/h.

    Raises
    ------
    InputError
        If a log, the model or an argument cannot be used.

    See Also
    --------
    calibrate : Learn a model from logs with GPS.

    Examples
    --------
    A phone that logs its cell each second, and changes cell every 5 s:

    >>> import tempfile
    >>> from pathlib import Path
    >>> from scenarios import estimate
    >>> rows = [f"{t_s},{1 + t_s // 5}" for t_s in range(61)]
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     log = Path(folder, "phone.csv")
    ...     _ = log.write_text("\\n".join(["time,cell", *rows]))
    ...     result = estimate(log, density_per_km2=100, window_s=30)
    >>> result.trace[["t_s", "handovers", "est_kmh"]].round(1)
        t_s  handovers  est_kmh
    0  30.0          6     56.5
    1  60.0          6     56.5
    """
    check_thresholds(thresholds_kmh)
    if density_per_km2 is None and model is None and not estimators:
        raise InputError(
            "give a density (--density) for the count estimator, "
            "or a model (--model) for the calibrated one"
        )
    files = log_files(logs)
    if out is not None:
        check_inputs_survive(Path(out), files, "log")

    learned_density_per_km2 = None
    if model is not None:
        calibration = load_calibration(model)
        learned_density_per_km2 = calibration.density_per_km2 or None  # 0 without handovers.
        if window_s is None:
            window_s = calibration.window_s

    frame = Frame()
    recordings, are_samples, signal_faults = read_logs(files, frame, cell_column)
    if ping_pong_s is None:
        ping_pong_s = SAMPLED_PING_PONG_S if are_samples else 0.0

    wanted = _wanted_estimators(estimators, density_per_km2, model)
    shared_keys = {"window_s": window_s, "step_s": step_s, "density_per_km2": density_per_km2}
    if sectors is None:
        sectors = sectors_of_runs(files, frame.notes)
    choices = [_parse_choice(given, shared_keys, ping_pong_s, sectors) for given in wanted]
    frame.notes += of_estimators_without_sectors(choices, sectors)
    check_names("estimators", [choice.name for choice in choices])
    slots = [make_slot(choice, thresholds_kmh, learned_density_per_km2) for choice in choices]
    _check_windows(recordings, choices)
    frame.notes += _model_warnings(choices, recordings)
    frame.notes += _measuring_warnings(slots, recordings, signal_faults)
    return _play_and_score(recordings, files, choices, slots, thresholds_kmh, frame.notes, out)


def _wanted_estimators(
    estimators: Sequence[Any], density_per_km2: float | None, model: str | Path | None
) -> list[Any]:
    wanted = list(estimators or ())
    if not wanted and density_per_km2 is not None:
        wanted.append("count")
    if model is not None:
        wanted.append({"kind": "calibrated", "model": model})
    return wanted


def _parse_choice(
    given: Any, shared_keys: Mapping[str, float | None], ping_pong_s: float, sectors: float
) -> EstimatorChoice:
    """`given` is a kind or a table, whose own keys win over the shared ones."""
    table = dict(given) if isinstance(given, Mapping) else {"kind": given}
    kind = table.get("kind")
    if kind == "map":
        raise InputError("the map estimator needs the sites' positions, which a log does not have")
    defaults = {key: value for key, value in shared_keys.items() if value is not None}
    if kind == "count":
        defaults["ping_pong_s"] = ping_pong_s
    if kind in ("count", "3gpp") and sectors != 1:
        defaults["sectors"] = sectors
    is_built_in = isinstance(kind, str) and kind in kinds.BUILT_IN["estimator"]
    name_in_messages = str(kind) if is_built_in else "estimator"
    return parse_estimator(defaults | table, name_in_messages, Path.cwd())


def _check_windows(recordings: Sequence[Recording], choices: Sequence[EstimatorChoice]) -> None:
    """Each estimator must get at least one window, and not too many."""
    durations_s = [stretch.duration_s for each in recordings for stretch in each.stretches]
    longest_s = max(durations_s)
    for choice in choices:
        if choice.window_s > longest_s:
            raise InputError(
                f"{recordings[0].name}: the window of {choice.window_s:g} s is longer than the "
                f"longest stretch of log without a gap, {longest_s:g} s"
            )
        if sum(durations_s) / choice.step_s > MAX_WINDOWS:
            raise InputError(
                f"the logs hold more than the limit of {MAX_WINDOWS:,} windows; raise the step"
            )


def _model_warnings(
    choices: Sequence[EstimatorChoice], recordings: Sequence[Recording]
) -> Iterator[str]:
    for choice in choices:
        if choice.model.kind != "calibrated":
            continue
        calibration = load_calibration(choice.model.arguments["model"])
        digests = set(calibration.learned_from)
        seen = [each.name for each in recordings if is_remembered(each, digests)]
        if seen:
            yield (
                f"Warning: the model of '{choice.name}' was learned from {len(seen):,} of these "
                f"logs, such as {seen[0]}, so its scores here are too good. On logs that it had "
                f"not seen, its RMSE was {calibration.held_out_rmse_kmh:.1f} km/h."
            )
        if choice.window_s != calibration.window_s:
            yield (
                f"Warning: '{choice.name}' is outside its range: its weights and its interval were "
                f"fitted for windows of {calibration.window_s:g} s, not {choice.window_s:g} s."
            )


def _measuring_warnings(
    slots: Sequence[EstimatorSlot], recordings: Sequence[Recording], signal_faults: Sequence[str]
) -> Iterator[str]:
    measuring = [slot.name for slot in slots if slot.measures]
    lists = [each.name for each in recordings if each.samples is None]
    if lists:
        for name in measuring:
            yield (
                f"Warning: '{name}' gets no measurements from {len(lists):,} of these logs, such "
                f"as {lists[0]}: a list of handovers has no rows to measure."
            )
    if measuring and signal_faults:
        yield (
            f"Warning: {len(signal_faults):,} column(s) of signals have unusable values, "
            f"first {signal_faults[0]}."
        )


def _play_and_score(
    recordings: Sequence[Recording],
    files: Sequence[Path],
    choices: Sequence[EstimatorChoice],
    slots: Sequence[EstimatorSlot],
    thresholds_kmh: tuple[float, float],
    notes: Sequence[str],
    out: str | Path | None,
) -> Result:
    input_files = list(files)
    for choice in choices:
        input_files += choice.model.files()
    origin = Origin(None, [InputFile.of(path) for path in input_files])
    names = [recording.name for recording in recordings]
    trip_ids = dict(zip(names, shared_trip_ids(recordings), strict=True))
    shown_ues = names[:SHOWN_UES]
    collector = SampleTripCollector(shown_ues)
    accumulator = ScoreAccumulator(slots, thresholds_kmh)
    sums = Sums()
    with open_sink(out, origin) as sink:
        for first in range(0, len(recordings), RECORDINGS_PER_PART):
            part = recordings[first : first + RECORDINGS_PER_PART]
            tables = play(part, slots, thresholds_kmh, GROUP, trip_ids)
            sums.merge(accumulator.sums_of(tables))
            collector.add(tables)
            sink.append(encode_part(tables, sink.table_format))
        summary = summarise(
            sums,
            name=files[0].stem if len(files) == 1 else f"{len(files)} logs",
            seed=None,
            thresholds_kmh=thresholds_kmh,
            slots=slots,
            settings={choice.name: choice.settings() for choice in choices},
            groups=[GROUP],
            notes=notes,
        )
        return sink.finish(summary, partial(sample_trips, collector.take(), shown_ues))
