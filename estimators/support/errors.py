"""The one exception that means "the input is wrong", as opposed to "the program is wrong"."""

import difflib
import re
from collections.abc import Iterable


class InputError(ValueError):
    """A scenario, file, argument or user's model cannot be used. The message says where and why."""


def suggestion(wrong: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown name: the nearest known one, or all of them."""
    names = sorted(known)
    nearest = difflib.get_close_matches(wrong.lower(), names, n=1, cutoff=0.5)
    if nearest:
        return f"did you mean '{nearest[0]}'?"
    return f"known: {', '.join(names[:30]) or 'none'}"


def readable(text: str) -> str:
    """Text that can be written as UTF-8. The stray bytes of a file's name become escapes."""
    return re.sub("[\ud800-\udfff]", lambda stray: f"\\x{ord(stray[0]) % 256:02x}", text)
