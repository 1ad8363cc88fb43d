"""The traces of ns-3's LTE, mmWave and NR modules."""

import re
from collections.abc import Sequence

import pandas as pd

from scenarios.readers.files.records import Records
from scenarios.readers.files.source import Source
from scenarios.readers.tables.table import Table
from scenarios.readers.tables.titles import header_key

HANDOVER_START_TITLES = ("t_s", "imsi", "rnti", "from_cell", "to_cell")

# As the LTE examples print it.
_PRINTED_START = re.compile(
    r"\s*\+?(?P<t_s>\d[\d.]*(?:e[+-]?\d+)?)(?:s\b|\s).*?CellId (?P<from_cell>\d+): "
    r"start handover of UE with IMSI (?P<imsi>\d+) RNTI \d+ to CellId (?P<to_cell>\d+)"
)


def known_titles(rows: Sequence[list[str]]) -> tuple[str, ...] | None:
    """UeHandoverStartStats.txt has no header, but each UE leaves the cell that it entered."""
    pattern = r"\d[\d.]*(e[+-]\d+)?( \d+){4}"
    if not all(re.fullmatch(pattern, " ".join(row).strip()) for row in rows):
        return None
    cell_of_ue: dict[str, str] = {}
    links = []
    for _, imsi, _, from_cell, to_cell in (" ".join(row).split() for row in rows):
        if from_cell == to_cell:
            return None
        if imsi in cell_of_ue:
            links.append(cell_of_ue[imsi] == from_cell)
        cell_of_ue[imsi] = to_cell
    return HANDOVER_START_TITLES if sum(links) > len(links) / 2 else None


def printed_handovers(source: Source) -> Records | None:
    """The handovers in a simulation's printed output; None for any other file."""
    if "start handover of UE with IMSI" not in source.head:
        return None
    rows = {}
    for line_number, line in enumerate(source.lines(), 1):
        if "start handover of UE with IMSI" in line:
            found = _PRINTED_START.match(line)
            if not found:
                cause = "a handover without its time; print Simulator::Now().GetSeconds() first"
                raise source.error(cause, line_number)
            rows[line_number] = found.groupdict()
    return Records(pd.DataFrame(list(rows.values()), index=list(rows)), "line")


def allow_for_quirks(table: Table) -> None:
    """What these traces' headers do not say."""
    keys = {header_key(title) for title in table.titles}
    if "1stsym" in keys:  # RxPacketTrace.txt has a blank column without a title.
        table.has_stray_empty_cell = True
    if not table.titles[0].startswith("%") or not {"imsi", "rnti"} <= keys:
        return
    table.implied_units |= {"rsrp": "watts", "sinr": "linear"}  # DlRsrpSinrStats.txt.
    if "ndi" in keys:  # DlTxPhyStats.txt and its kin.
        table.implied_units["time"] = "ms"
