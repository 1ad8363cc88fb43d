"""Tables, notes and progress in the terminal. Users' text is never read as markup."""

import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from reports.pages import scoreboard
from scenarios.running.progress import Progress

MOST_ROWS = 24
LOGGED_EVERY_S = 10.0


def printable(text: object) -> str:
    return "".join(
        char if char.isprintable() or char == "\n" else repr(char)[1:-1] for char in str(text)
    )


def say(text: object, style: str = "", stderr: bool = False) -> None:
    Console(stderr=stderr, soft_wrap=True).print(Text(printable(text), style))


def show_table(given: scoreboard.TextTable | None, most_rows: int = MOST_ROWS) -> None:
    if given is None:
        return
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
    for number, title in enumerate(given.header):
        table.add_column(
            Text(printable(title)),
            justify="left" if number < given.labels else "right",
            overflow="fold",
        )
    for row in given.rows[:most_rows]:
        table.add_row(*(Text(printable(cell.partition("\n")[0])) for cell in row))
    console = Console()
    Console(width=None if console.is_terminal else 160).print("", table, "")
    if len(given.rows) > most_rows:
        say(f"… and {len(given.rows) - most_rows} more rows in the files", "dim")


def show_notes(notes: list[str]) -> None:
    for note in notes:
        say(note, "yellow" if note.startswith("Warning") else "dim")


def show_summary(summary: Mapping[str, Any], folder: Path) -> None:
    say(f"{summary['name']}: {scoreboard.headline(summary)}", "bold")
    show_notes(summary["notes"])
    columns = scoreboard.MAIN if summary["network"] else scoreboard.FOR_LOGS
    show_table(scoreboard.estimator_table(summary, columns))
    if (groups := scoreboard.group_table(summary, columns)) and len(groups.rows) <= MOST_ROWS:
        show_table(groups)
    show_table(scoreboard.radio_table(summary, scoreboard.RADIO[:3]))
    say(f"Report: {folder / 'report.html'}")


@contextmanager
def progress_bar(unit: str = "") -> Iterator[Progress]:
    """A bar on a terminal; elsewhere, such as in a log file, a line now and then.

    Without a `unit` it shows a percentage.
    """
    from rich import progress

    console, started_s = Console(stderr=True), time.monotonic()
    columns = (
        progress.BarColumn(),
        progress.MofNCompleteColumn() if unit else progress.TaskProgressColumn(),
        progress.TextColumn(unit),
        progress.TimeRemainingColumn(),
    )
    bar = progress.Progress(
        *columns, console=console, transient=True, disable=not console.is_terminal
    )
    task, logged_s = bar.add_task(unit, total=None), started_s

    def update(done: int, total: int) -> None:
        nonlocal logged_s
        bar.update(task, completed=done, total=total)
        if not console.is_terminal and time.monotonic() - logged_s > LOGGED_EVERY_S:
            logged_s = time.monotonic()
            say(
                f"{done:,} of {total:,} {unit}" if unit else f"{done / total:.0%} done", stderr=True
            )

    if console.is_terminal:
        with bar:
            yield update
    else:
        yield update
