"""Take a DataFrame's columns by name, where a model wants rows of numbers in a fixed order."""

import re
from collections.abc import Sequence
from typing import Any

from estimators.support.errors import InputError

_SPELLINGS = {
    "t_s": r"(t|time)(s|sec)?|seconds",
    "x_m": r"(x|east(ing)?)m?",
    "y_m": r"(y|north(ing)?)m?",
    "speed_kmh": r"(v|speed)(kmh)?",
    "accel_mps2": r"accel(mps2)?",
}
_OTHER_UNITS = r"lat(itude)?|l(on|ng|ong|ongitude)|[xy](km|ft)|(t|time)(ms|min|h)|speed(mps|mph)"
_ADVICE = (
    "Rename them, or give the DataFrame itself as the scenario's layout or mobility, "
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
    places = _places(table, [*names, *optional])
    if all(name in places for name in names):
        return _numbers(table, list(places.values()))

    order = [*names, *optional]
    is_in_order = all(order.index(name) == place for name, place in places.items())
    has_other_units = any(re.fullmatch(_OTHER_UNITS, key) for key in _keys(table))
    if has_other_units or not is_in_order or not len(names) <= len(table.columns) <= len(order):
        titles = ", ".join(map(str, table.columns))
        raise InputError(f"needs the columns {', '.join(names)}, not {titles:.200}. {_ADVICE}")
    return _numbers(table, list(range(len(table.columns))))


def _keys(table: Any) -> list[str]:
    return [re.sub(r"[\W_]", "", str(title).lower()) for title in table.columns]


def _places(table: Any, names: Sequence[str]) -> dict[str, int]:
    """Of each name that the table has: under that very title, or else in another spelling."""
    titles = list(table.columns)
    places = {}
    for name in names:
        spelled = [n for n, key in enumerate(_keys(table)) if re.fullmatch(_SPELLINGS[name], key)]
        if spelled:
            places[name] = titles.index(name) if name in titles else spelled[0]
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
