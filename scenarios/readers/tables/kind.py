"""What a reader wants of a table."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field

from estimators.support.errors import InputError, suggestion
from scenarios.readers.tables.options import TableOptions
from scenarios.readers.tables.titles import Column, Need, is_met

KnownFormat = Callable[[Sequence[list[str]]], Sequence[str] | None]


class NotThisKindError(InputError):
    """A table lacks the columns that are needed."""


@dataclass(frozen=True)
class TableKind:
    """A kind of table, such as a site list.

    Attributes
    ----------
    columns : mapping
        How to know each column, by the name that the reader uses for it.
    needs : mapping
        What the table must have, by how a message calls it.
    wishes : sequence
        What it may have in one of several ways, as a position is degrees or metres.
    known_format : callable, optional
        Given rows of data in a format without a header, the titles of its columns.
    """

    columns: Mapping[str, Column]
    needs: Mapping[str, Need]
    wishes: Sequence[Need] = field(default_factory=tuple)
    known_format: KnownFormat | None = None

    def lacking(self, found: Collection[str]) -> list[str]:
        return [what for what, need in self.needs.items() if not is_met(need, found)]

    def groups(self) -> list[Need]:
        """The needs and wishes, and then each other column as a wish of its own."""
        stated = [*self.needs.values(), *self.wishes]
        covered = {name for need in stated for names in need for name in names}
        return [*stated, *([[name]] for name in self.columns if name not in covered)]

    def keys_by_column(self, options: TableOptions) -> dict[str, str]:
        """For each column that the user has named, the key under which they did."""
        column_of_key = {key: name for name, column in self.columns.items() for key in column.keys}
        keys: dict[str, str] = {}
        for key in options.columns:
            if key not in column_of_key:
                hint = suggestion(key, column_of_key)
                raise InputError(f"'{key}' is no column that is read from this table; {hint}")
            name = column_of_key[key]
            if name in keys:
                raise InputError(f"'{keys[name]}' and '{key}' are one column; name it once")
            keys[name] = key
        return keys
