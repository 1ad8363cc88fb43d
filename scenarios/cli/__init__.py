"""The `cellpace` command. Each subcommand is a thin call of a public function, imported late."""

import atexit
import gc
import signal
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib.metadata import version
from typing import Annotated

import typer

from estimators.support.errors import InputError
from scenarios.cli import design, logs, simulate, studies
from scenarios.cli.terminal import printable

BAD_INPUT, INTERRUPTED = 2, 130
COLLECT_EVERY = 100_000  # New objects between garbage collections; the default, 700, slows imports.

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for commands in (simulate, studies, design, logs):
    app.add_typer(commands.app)


def _print_version(asked: bool) -> None:
    if asked:
        typer.echo(f"cellpace {version('cellpace')}")
        raise typer.Exit


@app.callback()
def _overview(
    _: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Show the version.")
    ] = False,
) -> None:
    """Simulate mobility in dense cellular networks, and estimate speed from handovers. Try: cellpace run train"""


class _Interrupted(BaseException):
    """Ctrl-C under a name that Typer leaves to us."""


@contextmanager
def _interruptible() -> Iterator[None]:
    """Make sure that Ctrl-C ends as `_Interrupted`, although compiled code may wrap or swallow it."""
    asked, earlier_hook = threading.Event(), sys.unraisablehook

    def interrupt(*_: object) -> None:
        asked.set()
        raise _Interrupted

    def ask_again(swallowed: "sys.UnraisableHookArgs") -> None:
        if isinstance(swallowed.exc_value, _Interrupted):
            threading.Timer(0.05, signal.raise_signal, [signal.SIGINT]).start()
        else:
            earlier_hook(swallowed)

    handlers = {
        number: signal.signal(number, interrupt) for number in (signal.SIGINT, signal.SIGTERM)
    }
    sys.unraisablehook = ask_again
    try:
        yield
    except Exception as error:
        if asked.is_set():
            raise _Interrupted from error
        raise
    finally:
        sys.unraisablehook = earlier_hook
        for number, handler in handlers.items():
            signal.signal(number, handler)


def main(arguments: Sequence[str] | None = None) -> None:
    gc.set_threshold(COLLECT_EVERY)
    atexit.register(gc.freeze)  # Collecting the libraries' objects on the way out takes a second.
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")
    try:
        with _interruptible():
            app(arguments, prog_name="cellpace")
    except (InputError, MemoryError) as error:
        cause = error if isinstance(error, InputError) else "the machine ran out of memory"
        typer.echo(f"error: {printable(cause)}", err=True)
        sys.exit(BAD_INPUT)
    except _Interrupted:
        typer.echo(
            "interrupted: earlier results are unchanged, and a sweep goes on when run again",
            err=True,
        )
        sys.exit(INTERRUPTED)
