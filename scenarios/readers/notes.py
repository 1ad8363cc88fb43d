"""Wording that the readers' notes share."""

from collections.abc import Iterable, Mapping

from estimators.support.errors import WARNING


def listed_counts(counts: Mapping[str, int], separator: str) -> str:
    """The end of a sentence, such as "; 3 dropped as jumps". Counts of zero are left out."""
    return "".join(f"{separator}{count:,} {cause}" for cause, count in counts.items() if count)


def of_file(file_name: str, remarks: Iterable[str]) -> list[str]:
    """Remarks that do not name their file, as notes that do."""
    notes = []
    for remark in remarks:
        opening = WARNING if remark.startswith(WARNING) else ""
        notes.append(f"{opening}{file_name}: {remark.removeprefix(WARNING)}")
    return notes
