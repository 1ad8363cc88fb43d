"""Sectors in recorded handovers, where nothing says which cells share a site."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from estimators.support.errors import InputError
from reports.scores.caveats import NOT_COUNTING
from reports.storage.documents import SUMMARY, read_summary
from scenarios.config.estimator_choice import EstimatorChoice


def sectors_of_runs(files: Sequence[Path], notes: list[str]) -> float:
    """Those of the result folders that the files lie in, and 1 for other logs."""
    found = {_sectors_of(folder) for folder in {file.parent for file in files}} or {1}
    if len(found) > 1:
        raise InputError("the logs are of runs with different sectors; give one number (--sectors)")
    (sectors,) = found
    if sectors != 1:
        notes.append(f"The count allows for the sectors of that run, as by --sectors {sectors:g}.")
    return sectors


def _sectors_of(folder: Path) -> float:
    if (folder / SUMMARY).is_file():
        with suppress(InputError):  # Someone else's file of that name.
            network = read_summary(folder).get("network") or {}
            return network.get("effective_sectors", 1)
    return 1


def of_estimators_without_sectors(
    choices: Sequence[EstimatorChoice], sectors: float
) -> Iterator[str]:
    for choice in choices:
        takes_none = choice.model.arguments.get("sectors") is None
        if sectors != 1 and takes_none and choice.model.kind not in NOT_COUNTING:
            yield (
                f"Warning: '{choice.name}' cannot allow for sectors in a log, and takes each "
                "change of cell for one of site."
            )
