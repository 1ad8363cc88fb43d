"""Notes: what a result tells its reader beside the numbers.

A remark says what was done to the input. A warning is for what bears on a number that is shown,
and could change what the user does. The codes of both are in `note_codes.py`.
"""

from collections.abc import Collection, Iterable
from typing import Any, Self

from estimators.support.errors import InputError, suggestion
from estimators.support.note_codes import CODES

WARNING = "Warning: "  # How the text of a warning begins.
OWN_CODE_MARK = "."  # As in "mylab.too_slow", which no later release of ours will take.


class Note(str):
    """A sentence about a result, with a stable code by which it can be muted.

    Parameters
    ----------
    text : str
        The sentence. That of a warning begins with ``"Warning: "``.
    code : str
        One of those in the scenario reference, or one of your own that holds a dot.

    Attributes
    ----------
    code : str

    Examples
    --------
    >>> import cellpace
    >>> (note,) = cellpace.run("linear", {"estimators.0.window_s": 1}).notes
    >>> note.code, note.is_warning
    ('few_handovers', True)
    """

    code: str

    def __new__(cls, text: str, code: str) -> Self:
        note = super().__new__(cls, text)
        note.code = code
        return note

    def __reduce__(self) -> tuple[Any, ...]:
        return Note, (str(self), self.code)

    @property
    def is_warning(self) -> bool:
        """Whether it bears on how far a number can be trusted."""
        return self.startswith(WARNING)


def remark(code: str, text: str) -> Note:
    return Note(text, code)


def warning(code: str, text: str) -> Note:
    return Note(WARNING + text, code)


def about(subject: str, note: Note) -> Note:
    """The note, opened by the name of the file or the estimator that it speaks of."""
    opening = WARNING if note.is_warning else ""
    return Note(f"{opening}{subject}: {note.removeprefix(WARNING)}", note.code)


def unmuted(notes: Iterable[Note], muted_codes: Collection[str]) -> list[Note]:
    return [note for note in notes if note.code not in muted_codes]


def checked_codes(codes: str | Iterable[str]) -> list[str]:
    """The codes to mute, each once. A misspelt one would mute nothing, so it is refused."""
    distinct = list(dict.fromkeys([codes] if isinstance(codes, str) else codes))
    for code in distinct:
        if code not in CODES and OWN_CODE_MARK not in str(code):
            raise InputError(f"mute: no note has the code '{code}'; {suggestion(str(code), CODES)}")
    return distinct
