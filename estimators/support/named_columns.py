"""Take a DataFrame's columns by name, where a model wants rows of numbers in a fixed order."""

import re
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from estimators.support.errors import InputError

# A title stands for a column if one of its words does.
_WORDS = {
    "t_s": r"t|ts|time|timestamp|sec|seconds",
    "x_m": r"(pos)?x|east|easting",
    "y_m": r"(pos)?y|north|northing",
    "speed_kmh": r"v|speed|velocity|kmh",
    "accel_mps2": r"accel|acceleration",
}
_OTHER_LENGTHS = r"km|cm|mm|ft|feet|mi|miles|deg"
_OTHER_UNITS = {
    "t_s": r"ms|us|ns|millis\w*|min|minutes|h|hours|days",
    "x_m": _OTHER_LENGTHS,
    "y_m": _OTHER_LENGTHS,
    "speed_kmh": r"m|ms|mps|mph|kn|kt|kts|knots",
    "accel_mps2": r"g|kmh",
}
_HEIGHT_TITLE = r"(height|z|agl)_m"
_VERTICAL_WORDS = r"height|z|agl|alt|altitude|ele|elevation"
_DEGREES = r"lat|latitude|lon|lng|long|longitude"
_ADVICE = (
    "Rename them, or give the DataFrame as the `path` of the kind file, track or profile, "
    "which reads degrees, dates, other units and several UEs"
)


def in_order(table: Any, names: Sequence[str], optional: Sequence[str] = ()) -> Any:
    """The columns `names`, and those of `optional` that it has. An array stays as it is.

    Titles that say nothing, such as 0, 1 and 2, are taken in their own order.
    """
    if getattr(getattr(table, "dtype", None), "names", None):  # A NumPy record array.
        import pandas as pd

        table = pd.DataFrame(table)
    if not hasattr(table, "columns"):
        return table
    if any(getattr(getattr(table, "index", None), "names", ())):
        indexed = table.reset_index(allow_duplicates=True)
        if len(_places(indexed, names)) > len(_places(table, names)):
            table = indexed

    order = [*names, *optional]
    places = _places(table, order)
    if not all(name in places for name in names):
        places = _places_by_position(table, names, order, places)
    titles = list(table.columns)
    for name, place in places.items():
        if _has_word(titles[place], f"{_OTHER_UNITS[name]}|{_DEGREES}"):
            raise InputError(
                f"needs {name}, but the column {titles[place]} has another unit. {_ADVICE}"
            )
    return _numbers(table, list(places.values()))


def named_heights_m(table: Any) -> Any:
    """A table's column of heights, or None. An altitude is none, and is warned of."""
    record_names = getattr(getattr(table, "dtype", None), "names", None)
    titles = list(getattr(table, "columns", record_names or ()))
    heights = [title for title in titles if re.fullmatch(_HEIGHT_TITLE, str(title).lower())]
    if heights:
        title = "height_m" if "height_m" in heights else heights[0]
        heights_m = np.asarray(table[title], dtype=float)
        if (heights_m < 0).any():
            warnings.warn(
                f"the column {title} goes below the ground; that is taken as 0", stacklevel=2
            )
        # As in a file, a column that is 0 throughout comes from a program that works in a plane.
        return np.maximum(heights_m, 0.0) if np.nan_to_num(heights_m).any() else None
    for title in titles:
        if _has_word(title, _VERTICAL_WORDS):
            message = (
                f"the column {title} is left out; call it height_m if it is metres above the ground"
            )
            warnings.warn(message, stacklevel=2)
    return None


def _has_word(title: object, pattern: str) -> bool:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", str(title))
    return any(re.fullmatch(pattern, word) for word in re.findall(r"[a-z]+", spaced.lower()))


def _places(table: Any, names: Sequence[str]) -> dict[str, int]:
    """Of each name that the table has: under that very title, or else under one like it."""
    titles = list(table.columns)
    places = {}
    for name in names:
        whole = [
            n for n, title in enumerate(titles) if re.fullmatch(_WORDS[name], str(title).lower())
        ]
        alike = whole or [n for n, title in enumerate(titles) if _has_word(title, _WORDS[name])]
        if name in titles:
            places[name] = titles.index(name)
        elif len(alike) == 1 and alike[0] not in places.values():
            places[name] = alike[0]
    return places


def _places_by_position(
    table: Any, names: Sequence[str], order: list[str], known: dict[str, int]
) -> dict[str, int]:
    """Only where no title speaks against it."""
    titles = ", ".join(map(str, table.columns))
    has_heights = any(_has_word(title, _VERTICAL_WORDS) for title in table.columns)
    is_in_order = not has_heights and all(
        order.index(name) == place for name, place in known.items()
    )
    if not (is_in_order and len(names) <= len(table.columns) <= len(order)):
        raise InputError(f"needs the columns {', '.join(names)}, not {titles:.200}. {_ADVICE}")
    places = {name: place for place, name in enumerate(order[: len(table.columns)])}
    has_degrees = any(_has_word(title, _DEGREES) for title in table.columns)
    if any(isinstance(title, str) for title in table.columns) and not has_degrees:
        message = f"the columns {titles:.200} are taken as {', '.join(places)}, by their order"
        warnings.warn(message, stacklevel=2)
    return places


def _numbers(table: Any, places: list[int]) -> Any:
    if not hasattr(table, "iloc"):  # Another library's DataFrame.
        return table[[table.columns[place] for place in places]].to_numpy()
    if "ue" in table.columns and table["ue"].nunique() > 1:
        raise InputError(f"takes the rows of one UE, and these have several. {_ADVICE}")
    chosen = table.iloc[:, places]
    for title, dtype in chosen.dtypes.items():
        if dtype.kind in "Mm":  # As numbers, these would be nanoseconds.
            raise InputError(f"the column {title} must hold seconds, not {dtype}. {_ADVICE}")
    return chosen.to_numpy(dtype=float)
