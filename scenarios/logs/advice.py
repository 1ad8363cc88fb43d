"""What `estimate` tells a user whose logs and arguments do not fit together."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from estimators.calibration import Calibration
from estimators.signal_fit import SignalFit
from estimators.support.errors import InputError
from scenarios.config import kinds
from scenarios.config.estimator_choice import EstimatorChoice
from scenarios.logs.cell_tables import effective_density_per_km2
from scenarios.logs.overlaps import is_remembered
from scenarios.logs.regression import rsrp_period_s
from scenarios.logs.site_lists import cell_stays
from simulator.recording.playback import Recording
from simulator.recording.windows import EstimatorSlot

KINDS_BY_OPTION = {"--ping-pong": ("count", "map"), "--sectors": ("count", "3gpp")}
LONGEST_PERIOD_RATIO = 1.5
NOTED_UNKNOWN_SHARE = 0.8  # Of the stays. With more in unknown cells, it may be another network.


def nothing_to_go_by(recordings: Sequence[Recording]) -> InputError:
    """For a call with neither density, model nor sites."""
    density_per_km2 = effective_density_per_km2([each for each in recordings if each.truth])
    density = "sites per km² of this operator and band, as counted in a site list"
    if density_per_km2 > 0:
        density = (
            f"by their GPS, --density {density_per_km2:.3g} fits these logs on average "
            "(ping-pongs included, so add --ping-pong 0)"
        )
    return InputError(
        "give one of these, to turn handovers into a speed:\n"
        "  --model MODEL.json  best on roads driven before; make it with "
        "`cellpace calibrate LOGS --out MODEL.json` from logs with GPS\n"
        "  --sites FILE        a table of cell ids and positions, from the operator, the "
        "regulator or OpenCelliD\n"
        f"  --density PER_KM2   for the count; {density}"
    )


def are_rows_too_sparse(recordings: Sequence[Recording], signal_fit: SignalFit) -> bool:
    """Whether the logs lack pairs of rows as close as those whose changes were calibrated."""
    period_s = rsrp_period_s(recordings)
    return period_s is not None and period_s > LONGEST_PERIOD_RATIO * signal_fit.period_s


def of_model(
    choice: EstimatorChoice, calibration: Calibration, recordings: Sequence[Recording]
) -> Iterator[str]:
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
    if calibration.signal_fit and are_rows_too_sparse(recordings, calibration.signal_fit):
        yield (
            f"Warning: the model of '{choice.name}' learned RSRP from a row each "
            f"{calibration.signal_fit.period_s:g} s. These logs have fewer, so it is coarser."
        )
    stays = cell_stays(recordings)
    unknown_stays = sum(count for cell, count in stays.items() if cell not in calibration.cells)
    unknown_share = unknown_stays / stays.total()
    if unknown_share > NOTED_UNKNOWN_SHARE and not calibration.sites_m:
        yield (
            f"Warning: {unknown_share:.0%} of the stays are in cells that the model of "
            f"'{choice.name}' has never seen. There it is little better than a constant, and in "
            "another city or network its interval may be too narrow."
        )


def of_unused_options(
    options: Mapping[str, float | None], choices: Sequence[EstimatorChoice]
) -> Iterator[str]:
    kinds = {choice.model.kind for choice in choices}
    for option, value in options.items():
        if value is not None and kinds.isdisjoint(KINDS_BY_OPTION[option]):
            yield f"Warning: {option} has no effect, as none of these estimators takes it."


def of_replaced_densities(
    estimators: Sequence[Any], density_per_km2: float | None
) -> Iterator[str]:
    """A built-in object's own density gives way to that of the call."""
    for given in estimators:
        own_per_km2 = getattr(given, "density_per_km2", None)
        is_built_in = kinds.built_in_kind("estimator", type(given)) is not None
        if is_built_in and density_per_km2 and own_per_km2 not in (None, density_per_km2):
            yield (
                f"Warning: the {type(given).__name__} object has a density of {own_per_km2:g} per "
                f"km², but runs with the call's density_per_km2 = {density_per_km2:g}."
            )


def of_measurements(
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
