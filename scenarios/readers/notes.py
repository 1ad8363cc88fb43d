"""Wording that the readers' notes share."""

from collections.abc import Mapping


def listed_counts(counts: Mapping[str, int], separator: str) -> str:
    """The end of a sentence, such as "; 3 dropped as jumps". Counts of zero are left out."""
    return "".join(f"{separator}{count:,} {cause}" for cause, count in counts.items() if count)
