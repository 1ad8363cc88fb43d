"""Run estimators on recorded handovers."""

import os
from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from estimators.calibrated import Calibrated
from estimators.calibration import Calibration
from estimators.interface import DEFAULT_THRESHOLDS_KMH, check_thresholds
from estimators.support.arguments import names_bad_arguments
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
from scenarios.config.validation import without_none
from scenarios.logs import advice
from scenarios.logs.equipment import Equipment
from scenarios.logs.overlaps import shared_trip_ids
from scenarios.logs.sectors import of_estimators_without_sectors, sectors_of_runs
from scenarios.logs.site_lists import SiteSource, read_sites, site_file_of
from scenarios.readers.frame import Frame
from scenarios.readers.logs.cell_kinds import like
from scenarios.readers.logs.finding import Log, LogPaths, all_logs, named_logs
from scenarios.readers.logs.reading import Logs, log_options, read_logs
from scenarios.readers.model_file import calibration_of
from scenarios.readers.tables.options import TableOptions
from scenarios.running.world import SHOWN_UES
from simulator.recording.playback import Recording, play
from simulator.recording.windows import EstimatorSlot

GROUP = "logs"
SAMPLED_PING_PONG_S = 3.0  # In a phone's log, a return this soon is a ping-pong.
SITES_WINDOW_S = 60.0  # Real towers are too far apart to show the speed of a shorter time.
MAX_WINDOWS = 20_000_000
RECORDINGS_PER_PART = 500  # Results are scored and written in parts, to bound the memory.


@names_bad_arguments
def estimate(
    logs: LogPaths,
    *,
    density_per_km2: float | None = None,
    model: str | Path | Calibration | None = None,
    window_s: float | None = None,
    step_s: float | None = None,
    estimators: Sequence[Any] = (),
    thresholds_kmh: tuple[float, float] = DEFAULT_THRESHOLDS_KMH,
    cell_column: str | None = None,
    ping_pong_s: float | None = None,
    out: str | Path | None = None,
    sectors: float | None = None,
    sites: SiteSource | None = None,
    columns: Mapping[str, str | int] | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
) -> Result:
    """Estimate speed from logs of the serving cell, or from lists of handovers.

    Give at least one of `density_per_km2`, `model`, `sites` and `estimators`. Where a log has a
    speed or positions, the estimates are scored against them.

    Parameters
    ----------
    logs : path or DataFrame, a list of these, or DataFrames by name
        Log files, folders of them, or result folders. Each table, or each UE in one, is a trip.
        Logs that share a stretch of rows count as one in the confidence intervals.
    density_per_km2 : float, optional
        Sites per km². The `count` estimator runs with it, unless `estimators` are given.
    model : str, Path or Calibration, optional
        What `calibrate` wrote or returned. The `calibrated` estimator runs with it.
    window_s : float, optional
        The length of a window, in seconds. By default the model's; without one, 60 if only
        `sites` are given, and else 12.
    step_s : float, optional
        The time between estimates, in seconds. By default the window.
    estimators : sequence, optional
        Kinds or tables, as in a scenario. They run in place of `count` and `map`. One with a method
        `measure` gets a `Measurement` for each row of samples, with the log's RSRP and SINR.
    thresholds_kmh : (float, float), default (40, 80)
        The highest speeds of the low and the medium mobility state, in km/h.
    cell_column : str, optional
        The column that identifies the serving cell. By default the model's, or found by its title.
    ping_pong_s : float, optional
        `count` (also where `map` falls back on it) ignores a return to the previous cell within
        this many seconds. By default 3 if any log has a row for each sample, and 0 for lists
        of handovers.
    out : str or Path, optional
        The result folder to write. By default the result stays in memory.
    sectors : float, optional
        The sectors of a site, for `count` and `3gpp`. By default 1, or those of the run whose
        handovers are read.
    sites : path, DataFrame or mapping, optional
        A table of cell ids and positions, or the keys of the layout ``file``. A model that was
        calibrated with sites uses these in place of its own. Otherwise `map` runs with them.
    columns : mapping, optional
        Says what the logs' columns are, by title or by number from 1, as in
        ``{"time": "measured_at", "speed_mps": 4}``. An empty title means that there is none.
    encoding : str, optional
        That of the logs, such as ``"gbk"``. By default it is found.
    sheet : str or int, optional
        The sheet of each workbook, if several would fit.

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

    >>> import pandas as pd
    >>> from cellpace import estimate
    >>> log = pd.DataFrame({"time": range(61), "cell": [1 + t_s // 5 for t_s in range(61)]})
    >>> result = estimate(log, density_per_km2=100, window_s=30)
    >>> result.trace[["t_s", "handovers", "est_kmh"]].round(1)
        t_s  handovers  est_kmh
    0  30.0          6     56.5
    1  60.0          6     56.5
    """
    check_thresholds(thresholds_kmh)
    if isinstance(estimators, str | Mapping) or not isinstance(estimators, Iterable | None):
        estimators = [estimators]
    named = named_logs(logs)
    each_log = all_logs(named)
    files = [log for log in each_log if isinstance(log, Path)]
    site_file = None if sites is None else site_file_of(sites)
    site_files = [site_file.path] if site_file and isinstance(site_file.path, Path) else []
    if out is not None:
        check_inputs_survive(Path(out), files, "log")
        check_inputs_survive(Path(out), site_files, "site file")
    calibration = None if model is None else calibration_of(model)
    if window_s is None and calibration:
        window_s = calibration.window_s
    if window_s is None and sites is not None and density_per_km2 is None:
        window_s = SITES_WINDOW_S

    frame = Frame()
    options = log_options(columns, cell_column, encoding, sheet)
    read = _read(named, frame, options, calibration or _model_among(estimators))
    recordings, cell_title, signal_faults = read
    wanted = _wanted_estimators(estimators, density_per_km2, calibration, sites is not None)
    if not wanted:
        raise advice.nothing_to_go_by(recordings)
    site_map = read_sites(site_file, recordings, frame.notes) if site_file else None
    given_options = {"--ping-pong": ping_pong_s, "--sectors": sectors}
    if ping_pong_s is None:
        ping_pong_s = 0.0 if cell_title is None else SAMPLED_PING_PONG_S

    shared_keys = {"window_s": window_s, "step_s": step_s, "density_per_km2": density_per_km2}
    if sectors is None:
        sectors = sectors_of_runs(files, frame.notes)
    keys_by_option = {
        "--ping-pong": {"ping_pong_s": ping_pong_s},
        "--sectors": {} if sectors == 1 else {"sectors": sectors},
    }
    choices = [_parse_choice(each, shared_keys, keys_by_option, given_options) for each in wanted]
    frame.notes += of_estimators_without_sectors(choices, sectors)
    frame.notes += advice.of_unused_options(given_options, choices)
    frame.notes += advice.of_replaced_densities(wanted, density_per_km2)
    check_names("estimators", [choice.name for choice in choices])
    _check_windows(recordings, choices)
    equipment = Equipment(calibration, site_map, recordings, frame.notes)
    slots = equipment.slots(choices, thresholds_kmh)
    frame.notes += advice.of_measurements(slots, recordings, signal_faults)

    input_files = [*files, *site_files]
    for choice in choices:
        input_files += choice.model.files()
    if isinstance(model, str | os.PathLike):
        input_files.append(Path(model))
    origin = Origin(None, [InputFile.of(path) for path in input_files])
    name = _title(each_log)
    return _play_and_score(
        recordings, name, origin, choices, slots, thresholds_kmh, frame.notes, out
    )


def _title(logs: Sequence[Log]) -> str:
    first, *others = logs
    if others:
        return f"{len(logs)} logs"
    return first.stem if isinstance(first, Path) else first.name


def _read(logs: Any, frame: Frame, options: TableOptions, calibration: Calibration | None) -> Logs:
    """With a model, the cells are identified as they were in its own logs."""
    title = calibration.cell_column if calibration else None
    if title is None or "cell" in options.columns:
        return read_logs(logs, frame, options)
    choose_cells = partial(like, title, "the model", notes=frame.notes)
    return read_logs(logs, frame, options, choose_cells, known_cell_title=title)


def _model_among(estimators: Sequence[Any]) -> Calibration | None:
    """That of the first estimator that brings its own."""
    for given in estimators or ():
        if isinstance(given, Calibrated):
            return given.calibration
        if isinstance(given, Mapping) and given.get("kind") == "calibrated" and "model" in given:
            return calibration_of(given["model"])
    return None


def _wanted_estimators(
    estimators: Sequence[Any],
    density_per_km2: float | None,
    calibration: Calibration | None,
    has_sites: bool,
) -> list[Any]:
    wanted = list(estimators or ())
    if not estimators and density_per_km2 is not None:
        wanted.append("count")
    if not estimators and has_sites and not (calibration and calibration.sites_m):
        wanted.append("map")
    if calibration is not None:
        wanted = [given for given in wanted if given != "calibrated"]
        wanted.append({"kind": "calibrated", "model": calibration})
    return wanted


def _parse_choice(
    given: Any,
    shared_keys: Mapping[str, float | None],
    keys_by_option: Mapping[str, Mapping[str, float]],
    given_options: Mapping[str, float | None],
) -> EstimatorChoice:
    """`given` is a kind or a table, whose own keys win over the shared ones."""
    table = dict(given) if isinstance(given, Mapping) else {"kind": given}
    kind: Any = table.get("kind")
    is_object = not isinstance(kind, str | type)
    if not isinstance(kind, str):
        kind = kinds.built_in_kind("estimator", type(kind) if is_object else kind)
    defaults = without_none(shared_keys)
    for option, keys in keys_by_option.items():
        keeps_its_own = is_object and given_options[option] is None
        if kind in advice.KINDS_BY_OPTION[option] and not keeps_its_own:
            defaults |= keys
    name_in_messages = str(kind) if kind in kinds.BUILT_IN["estimator"] else "estimator"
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


def _play_and_score(
    recordings: Sequence[Recording],
    name: str,
    origin: Origin,
    choices: Sequence[EstimatorChoice],
    slots: Sequence[EstimatorSlot],
    thresholds_kmh: tuple[float, float],
    notes: Sequence[str],
    out: str | Path | None,
) -> Result:
    names = [recording.name for recording in recordings]
    trip_ids = dict(zip(names, shared_trip_ids(recordings), strict=True))
    shown_ues = names[:SHOWN_UES]
    collector = SampleTripCollector(shown_ues)
    accumulator = ScoreAccumulator(slots, thresholds_kmh)
    sums = Sums()
    settings = {
        slot.name: choice.settings() | {"assumed_density_per_km2": slot.density_per_km2}
        for choice, slot in zip(choices, slots, strict=True)
    }
    with open_sink(out, origin) as sink:
        for first in range(0, len(recordings), RECORDINGS_PER_PART):
            part = recordings[first : first + RECORDINGS_PER_PART]
            tables = play(part, slots, thresholds_kmh, GROUP, trip_ids)
            sums.merge(accumulator.sums_of(tables))
            collector.add(tables)
            sink.append(encode_part(tables, sink.table_format))
        summary = summarise(
            sums,
            name=name,
            seed=None,
            thresholds_kmh=thresholds_kmh,
            slots=slots,
            settings=settings,
            groups=[GROUP],
            notes=notes,
        )
        return sink.finish(summary, partial(sample_trips, collector.take(), shown_ues))
