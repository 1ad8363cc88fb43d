"""The `cellpace` command. Each subcommand is a thin call of a public function, imported late."""

import gc
import signal
import sys
from collections.abc import Sequence
from importlib.metadata import version
from typing import Annotated

import typer

from estimators.errors import InputError
from scenarios.cli import design, logs, simulate, studies
from scenarios.cli.terminal import printable

BAD_INPUT, INTERRUPTED = 2, 130
COLLECT_EVERY = 100_000  # New objects. At the default, 700, the collector takes a fifth of a short run.

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)
for commands in (simulate, studies, design, logs):
    app.add_typer(commands.app)


def _print_version(asked: bool) -> None:
    if asked:
        typer.echo(f"cellpace {version('cellpace')}")
        raise typer.Exit


@app.callback()
def _overview(
    _: Annotated[bool, typer.Option("--version", callback=_print_version, help="Show the version.")] = False,
) -> None:
    """Simulate mobility in dense cellular networks, and estimate speed from handovers. Try: cellpace run train"""


class _Interrupted(BaseException):
    """Ctrl-C under a name that Typer leaves to us."""


def _interrupt(*_: object) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Let the clean-up finish.
    raise _Interrupted


def main(arguments: Sequence[str] | None = None) -> None:
    gc.set_threshold(COLLECT_EVERY)
    handlers = {number: signal.signal(number, _interrupt) for number in (signal.SIGINT, signal.SIGTERM)}
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")
    try:
        app(arguments, prog_name="cellpace")
    except (InputError, MemoryError) as error:
        typer.echo(f"error: {printable(error) or 'the machine ran out of memory'}", err=True)
        sys.exit(BAD_INPUT)
    except (_Interrupted, SystemError) as error:
        if isinstance(error, SystemError) and signal.getsignal(signal.SIGINT) != signal.SIG_IGN:
            raise  # Numba wraps an interruption in a SystemError, but this is another one.
        typer.echo("interrupted: earlier results are unchanged, and a sweep goes on when run again", err=True)
        sys.exit(INTERRUPTED)
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
