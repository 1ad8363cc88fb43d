"""Wording that the readers' notes share."""

from collections.abc import Iterable, Mapping

from estimators.support.notes import Note, about


def listed_counts(counts: Mapping[str, int], separator: str) -> str:
    """The end of a sentence, such as "; 3 dropped as jumps". Counts of zero are left out."""
    return "".join(f"{separator}{count:,} {cause}" for cause, count in counts.items() if count)


def file_notes(file_name: str, notes: Iterable[Note]) -> list[Note]:
    """Notes that do not name their file, as notes that do."""
    return [about(file_name, note) for note in notes]
