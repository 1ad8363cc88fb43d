"""One kind of cell id for several logs. A model that mixed two kinds would know each cell twice."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

from estimators.support.errors import InputError
from estimators.support.notes import Note, warning
from scenarios.readers.logs.cell_ids import (
    JOINT_TITLE,
    UNIQUE_KEYS,
    CellColumn,
    best_column,
    is_physical,
)
from scenarios.readers.tables.titles import header_key

# Physical ids recur across a network. They win only if they tell far more cells apart.
PHYSICAL_DISCOUNT = 0.6

Choices = Mapping[str, Sequence[CellColumn]]  # The columns that each log offers, by its name.


def kind_of(title: str) -> str:
    """Columns of different kinds cannot hold the same ids."""
    if JOINT_TITLE in title:
        return "a base station's id with a cell's"
    return "a physical cell id" if is_physical(title) else "a cell's identity"


def of_one_kind(choices: Choices, notes: list[Note]) -> dict[str, CellColumn]:
    """The best column that all logs have or, failing that, their own if those are of one kind."""
    by_key: dict[str, dict[str, CellColumn]] = defaultdict(dict)
    for log, columns in choices.items():
        for column in columns:
            by_key[header_key(column.title)][log] = column
    common_keys = [key for key, columns in by_key.items() if len(columns) == len(choices)]

    def merit(key: str) -> tuple[bool, float]:
        cell_count = len(set().union(*(each.ids.dropna() for each in by_key[key].values())))
        title = next(iter(by_key[key].values())).title
        is_discounted = is_physical(title) and JOINT_TITLE not in title
        return key in UNIQUE_KEYS, cell_count * (PHYSICAL_DISCOUNT if is_discounted else 1)

    if common_keys:
        return by_key[max(common_keys, key=merit)]
    if not choices:
        return {}
    first_log, first_columns = next(iter(choices.items()))
    return like(best_column(first_columns).title, first_log, choices, notes)


def like(title: str, owner: str, choices: Choices, notes: list[Note]) -> dict[str, CellColumn]:
    """Each log's column of that title, which `owner` uses, or else one of the same kind."""
    chosen = {}
    stand_ins = {}
    for log, columns in choices.items():
        same = [each for each in columns if header_key(each.title) == header_key(title)]
        alike = [each for each in columns if kind_of(each.title) == kind_of(title)]
        if not alike:
            own_title = best_column(columns).title
            raise InputError(
                f"{log}: identifies cells by {own_title}, which is {kind_of(own_title)}, but "
                f"{owner} does by {title}, which is {kind_of(title)}. Use logs with one kind of id"
            )
        chosen[log] = best_column(same or alike)
        if not same:
            stand_ins[chosen[log].title] = log
    for own_title, log in stand_ins.items():
        notes.append(
            warning(
                "ids",
                f"{owner} identifies cells by {title}, and {log} by {own_title}. They are "
                "taken to be the same ids.",
            )
        )
    return chosen
