"""Make Ctrl-C end a command cleanly, although compiled code may wrap or swallow the exception."""

import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

RETRY_AFTER_S = 0.05


class Interrupted(BaseException):
    """Ctrl-C or SIGTERM. Unlike `KeyboardInterrupt`, Typer lets it pass."""


@contextmanager
def interruptible() -> Iterator[None]:
    """Within this block, Ctrl-C and SIGTERM always come out as `Interrupted`."""
    was_interrupted = threading.Event()
    earlier_hook = sys.unraisablehook

    def interrupt(*_: object) -> None:
        was_interrupted.set()
        raise Interrupted

    def interrupt_again(swallowed: "sys.UnraisableHookArgs") -> None:
        """Python drops an exception that is raised in a destructor or a callback from C."""
        if isinstance(swallowed.exc_value, Interrupted):
            threading.Timer(RETRY_AFTER_S, signal.raise_signal, [signal.SIGINT]).start()
        else:
            earlier_hook(swallowed)

    earlier_handlers = {}
    for number in (signal.SIGINT, signal.SIGTERM):
        earlier_handlers[number] = signal.signal(number, interrupt)
    sys.unraisablehook = interrupt_again
    try:
        yield
    except Exception as error:
        if was_interrupted.is_set():  # Compiled code has wrapped it in an error of its own.
            raise Interrupted from error
        raise
    finally:
        sys.unraisablehook = earlier_hook
        for number, handler in earlier_handlers.items():
            signal.signal(number, handler)
