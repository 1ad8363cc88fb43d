"""Find a table's header line and separator, and the columns that a reader wants in it."""

import csv
import itertools
import re
import unicodedata
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple

from scenarios.readers.text import Source

if TYPE_CHECKING:
    from _csv import Reader

DELIMITERS = (",", ";", "\t", "|")  # Failing these, spaces separate the columns.
MAX_TITLE_LINES = 50
MAX_HEADER_CHARACTERS = 100_000
BYTE_ORDER_MARK = "\ufeff"

Synonyms = Mapping[str, Sequence[str]]  # Each column's spellings, best first.
ColumnCheck = Callable[[Collection[str]], bool]
ImpliedHeader = Callable[[list[str]], Sequence[str] | None]


class Header(NamedTuple):
    separator: str
    titles: list[str]  # Of all columns, as the file spells them.
    columns: dict[str, int]  # The place of each wanted column that was found, from 0.
    lines_before_data: int


def header_key(name: str) -> str:
    """A header without case, spaces and punctuation: `X (m)` and `x_m` are both `xm`."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", name).lower())


def first_spelling(spellings: Iterable[str], keys: Collection[str]) -> str | None:
    """The `header_key` of the first spelling that is among `keys`."""
    for key in map(header_key, spellings):
        if key and key in keys:
            return key
    return None


def find_columns(titles: Sequence[str], synonyms: Synonyms) -> dict[str, int]:
    """The place of each column that the titles name."""
    keys = [header_key(title) for title in titles]
    columns = {}
    for column, spellings in synonyms.items():
        key = first_spelling(spellings, keys)
        if key:
            columns[column] = keys.index(key)
    return columns


def split_lines(lines: Iterable[str], separator: str) -> "Reader":
    if separator == " ":
        lines = (line.strip() for line in lines)
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def find_header(
    source: Source,
    synonyms: Synonyms,
    fits: ColumnCheck,
    wanted: str,
    headless: ImpliedHeader | None,
) -> Header:
    """The first line whose columns fit, under any separator. The arguments are `Table`'s."""
    widest: list[str] = []
    for line_number, line in itertools.islice(_filled_lines(source), MAX_TITLE_LINES):
        commonest_first = sorted(DELIMITERS, key=line.count, reverse=True)
        for separator in [*commonest_first, " "]:
            fields = _fields(line, separator)
            implied = headless(fields) if headless else None
            titles = _titles(implied or fields)
            columns = find_columns(titles, synonyms)
            is_prose = separator == " " and _is_prose(line, len(fields), len(columns))
            if fits(columns) and not is_prose:
                lines_before_data = line_number - 1 if implied else line_number
                return Header(separator, titles, columns, lines_before_data)
            if separator != " " and len(fields) > len(widest):
                widest = fields
    found = ", ".join(field.strip() for field in widest)
    raise source.error(f"no header line names {wanted}; the columns seem to be: {found:.200}")


def _filled_lines(source: Source) -> Iterator[tuple[int, str]]:
    for line_number, line in enumerate(source.lines(), 1):
        if line.strip(" \t\r\n,;|"):
            yield line_number, line


def _fields(line: str, separator: str) -> list[str]:
    if len(line) >= MAX_HEADER_CHARACTERS:
        return []
    return next(split_lines([line.lstrip(BYTE_ORDER_MARK)], separator), [])


def _titles(fields: Sequence[str]) -> list[str]:
    titles = [field.strip() for field in fields]
    while titles and not titles[-1]:
        titles.pop()
    return titles


def _is_prose(line: str, words: int, column_names: int) -> bool:
    """A title above the table is a sentence, and some of its words can be column names."""
    has_delimiter = any(delimiter in line for delimiter in DELIMITERS)
    return has_delimiter or column_names < words / 2
