"""Undo what spreadsheets do to ids, or refuse them where digits are lost."""

import re
from collections import defaultdict
from collections.abc import Iterable
from decimal import Decimal

import numpy as np
import pandas as pd

ROUNDED_ID = "is an id that a spreadsheet has rounded; export the column as text"

_SCIENTIFIC = r"([0-9])(?:[.,]([0-9]+))?[eE]\+([0-9]{1,2})"


def is_rounded(ids: pd.Series) -> np.ndarray:
    """Which ids have an exponent and too few digits for it, as 2.62011E+14."""
    rounded = [text for text in _scientific(ids) if _in_full(text) is None]
    return ids.isin(rounded).to_numpy(dtype=bool)


def written_in_full(ids: pd.Series) -> pd.Series:
    """1.2345e+04 is 12345. NumPy's savetxt writes all numbers so."""
    in_full = {text: full for text in _scientific(ids) if (full := _in_full(text))}
    return respelled(ids, in_full)


def _scientific(ids: pd.Series) -> list[str]:
    return list(ids[ids.str.fullmatch(_SCIENTIFIC, na=False)].unique())


def _in_full(text: str) -> str | None:
    _, decimals, exponent = re.findall(_SCIENTIFIC, text)[0]
    if len(decimals) < int(exponent):
        return None
    return f"{Decimal(text.replace(',', '.')).normalize():f}"


def plain_id(text: str) -> str:
    """What stays of an id when leading zeros, grouped thousands and the case of hex digits go."""
    parts = []
    for part in text.split("/"):  # As in a base station's id with a cell's.
        if re.fullmatch(r"\d{1,3}([, '\xa0]\d{3})+", part):
            part = re.sub(r"\D", "", part)
        if re.fullmatch(r"(?i)[\da-f]*\d[\da-f]*", part):
            part = part.lower().lstrip("0") or "0"
        parts.append(part)
    return "/".join(parts)


def one_spelling_each(ids: Iterable[str]) -> dict[str, str]:
    """For ids that are spelled in several ways, such as 00123 and 123, the shortest spelling."""
    spellings = defaultdict(set)
    for text in ids:
        spellings[plain_id(text)].add(text)
    chosen: dict[str, str] = {}
    for same in spellings.values():
        shortest = min(same, key=lambda text: (len(text), text))
        chosen |= {text: shortest for text in sorted(same) if text != shortest}
    return chosen


def respelled(ids: pd.Series, new_spellings: dict[str, str]) -> pd.Series:
    if not new_spellings:
        return ids
    return ids.mask(ids.isin(list(new_spellings)), ids.map(new_spellings)).astype(ids.dtype)


def spelling_note(new_spellings: dict[str, str]) -> str:
    old, new = next(iter(new_spellings.items()))
    return f"ids such as '{old:.40}' and '{new:.40}' were taken as one."
