"""Short labels for values that are long and much alike, such as the tables that a sweep tries."""

import re
from collections.abc import Sequence

import pandas as pd

from reports.figures.style import LONGEST_LABEL

_BETWEEN_PARTS = r"[,(){}\[\]]"


def labels_of(values: pd.Series) -> pd.Series:
    """A column's values as `distinct_labels`. They may be of several types."""
    texts = values.astype(str)
    return texts.map(distinct_labels(list(texts.unique())))


def distinct_labels(values: Sequence[str]) -> dict[str, str]:
    """For each of several different texts, a label that fits a plot and that no other has."""
    if max(map(len, values)) <= LONGEST_LABEL:
        return {value: value for value in values}
    parts_by_value = {value: _parts(value) for value in values}
    common = set.intersection(*map(set, parts_by_value.values())) if len(values) > 1 else set()
    labels = {}
    for value, parts in parts_by_value.items():
        own_parts = [part for part in parts if part not in common]
        labels[value] = ", ".join(own_parts or parts)[:LONGEST_LABEL]
    if len(set(labels.values())) == len(labels):
        return labels
    return {
        value: f"#{number} {label}"[:LONGEST_LABEL]
        for number, (value, label) in enumerate(labels.items(), start=1)
    }


def _parts(value: str) -> list[str]:
    parts = [part.strip() for part in re.split(_BETWEEN_PARTS, value.replace('"', ""))]
    return [part for part in parts if part]
