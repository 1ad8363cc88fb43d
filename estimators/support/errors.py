"""The one exception that means "the input is wrong", as opposed to "the program is wrong"."""

import difflib
import re
from collections.abc import Iterable

LEAST_LIKENESS = 0.5  # Of a name that is worth suggesting, from 0 to 1.
MOST_NAMES_LISTED = 60  # More than any kind has keys.
SURROGATE = "[\ud800-\udfff]"  # How Python holds a byte of a file's name that is not UTF-8.


class InputError(ValueError):
    """A scenario, file, argument or user's model cannot be used. The message says where and why.

    Examples
    --------
    >>> from estimators import InputError, SiteMap
    >>> try:
    ...     SiteMap([(0, 0), (50, 0)], ids=["A", "A"])
    ... except InputError as error:
    ...     print(error)
    each site needs one id of its own
    """


class ArgumentError(InputError, TypeError, AttributeError, IndexError):
    """An argument of the wrong type. It is also whatever Python would have raised for that."""


def suggestion(wrong: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown name: the nearest known one, or all of them."""
    names = sorted(known)
    by_lower_case = {name.lower(): name for name in names}
    nearest = difflib.get_close_matches(wrong.lower(), by_lower_case, n=1, cutoff=LEAST_LIKENESS)
    if nearest:
        return f"did you mean '{by_lower_case[nearest[0]]}'?"
    listed = ", ".join(names[:MOST_NAMES_LISTED])
    if len(names) > MOST_NAMES_LISTED:
        listed += f" and {len(names) - MOST_NAMES_LISTED:,} more"
    return f"known: {listed or 'none'}"


def readable(text: str) -> str:
    """Text that can be written as UTF-8. The stray bytes of a file's name become escapes."""
    return re.sub(SURROGATE, _escape, text)


def _escape(surrogate: re.Match[str]) -> str:
    byte = ord(surrogate.group()) % 256
    return f"\\x{byte:02x}"
