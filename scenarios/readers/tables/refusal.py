"""The message that a table lacks a column: what it has, and what to add."""

import re

from scenarios.readers.tables.header import Header
from scenarios.readers.tables.kind import TableKind
from scenarios.readers.tables.options import TableOptions
from scenarios.readers.tables.titles import Column, likely_places

MOST_COLUMNS_LISTED = 40


def why_no_header_fits(header: Header, kind: TableKind, options: TableOptions) -> str:
    for key, given in options.columns.items():
        if given != "" and header.place_of(given) is None:
            return f"has no column '{given}' to take for {key}. {listed_columns(header)}"
    lacking = kind.lacking(header.columns) or list(kind.needs)
    example: dict[str, str | int] = {}
    taken = list(header.columns.values())
    for what in lacking:
        for name in _likeliest_set(kind, what, header):
            column = kind.columns[name]
            place = _likeliest_place(column, header, taken)
            taken.append(-1 if place is None else place)
            example[column.keys[0]] = "TITLE" if place is None else name_of(header, place)
    check = "a guess, to be checked"
    if "lon" in example and "lat" in example:
        _put_latitude_last(example, header)
        check = "a guess: check which is the latitude"
    opening = "no header line names" if header.is_in_file else "has no header line to name"
    return (
        f"{opening} {' and '.join(lacking)}. {listed_columns(header)} Say which is which, as in "
        f"{options.columns_setting(example)} ({check})."
    )


def _put_latitude_last(example: dict[str, str | int], header: Header) -> None:
    """Beyond 90° is a longitude. Else the latitude is guessed to be the larger, as in Europe."""
    sizes = {}
    for key in ("lon", "lat"):
        place = header.place_of(example[key])
        digits = (
            re.search(r"\d+", header.values[place][0])
            if place is not None and header.values[place]
            else None
        )
        sizes[key] = int(digits[0][:9]) if digits else 0
    if sizes["lat"] > 90 >= sizes["lon"] or sizes["lat"] < sizes["lon"] <= 90:
        example.update(lon=example["lat"], lat=example["lon"])


def name_of(header: Header, place: int) -> str | int:
    """What the user can call a column: its title if that is short and unique, or its number."""
    title = header.titles[place]
    is_handy = header.is_in_file and 0 < len(title) <= 30 and title.isprintable()
    return title if is_handy and header.titles.count(title) == 1 else place + 1


def listed_columns(header: Header) -> str:
    entries = []
    for place, title in enumerate(header.titles[:MOST_COLUMNS_LISTED]):
        values = header.values[place]
        sample = " ".join(values[0].split())[:30] if values else "empty"
        shown_title = f" '{' '.join(title.split()):.60}'" if header.is_in_file else ""
        entries.append(f"{place + 1}{shown_title} ({sample})")
    more = len(header.titles) - len(entries)
    return f"Its columns are: {', '.join(entries)}" + (f", and {more:,} more." if more else ".")


def _likeliest_set(kind: TableKind, what: str, header: Header) -> list[str]:
    """Of the ways to meet a need, the columns still missing from that which looks nearest."""

    def nearness(names: list[str]) -> tuple[int, bool]:
        missing = [kind.columns[name] for name in names if name not in header.columns]
        can_be_found = all(_fitting_places(column, header, []) for column in missing)
        return len(names) - len(missing), can_be_found

    ways = [list(names) for names in kind.needs[what] if kind.columns[names[0]].keys]
    best = max(ways, key=nearness)
    return [name for name in best if name not in header.columns] or best


def _fitting_places(column: Column, header: Header, taken: list[int]) -> list[int]:
    free = [place for place, values in enumerate(header.values) if values and place not in taken]
    return [place for place in free if not column.holds or column.holds(header.values[place])]


def _likeliest_place(column: Column, header: Header, taken: list[int]) -> int | None:
    likely = likely_places(column, header.titles, header.values, taken)
    fitting = _fitting_places(column, header, taken)

    def digits(place: int) -> int:
        return len(re.findall(r"\d", header.values[place][0]))

    # Times and coordinates are the longest numbers of a row. Nearly equal ones keep their order.
    longest = max(map(digits, fitting), default=0)
    long_ones = [place for place in fitting if digits(place) >= longest - 1]
    return next(iter(likely or long_ones), None)
