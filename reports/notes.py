"""A result's notes in `summary.json`: `notes`, their `note_codes`, and what is `mute`."""

from collections.abc import Iterable, Mapping
from typing import Any

from estimators.support.errors import readable
from estimators.support.notes import Note, unmuted

WITHOUT_CODE = "earlier_release"


def as_entries(notes: Iterable[Note]) -> dict[str, list[str]]:
    """The summary's entries for these notes, each of which it holds once."""
    distinct = list(dict.fromkeys(notes))
    return {
        "notes": [readable(str(note)) for note in distinct],
        "note_codes": [note.code for note in distinct],
    }


def all_notes(summary: Mapping[str, Any]) -> list[Note]:
    codes = iter(summary.get("note_codes", ()))
    return [Note(text, next(codes, WITHOUT_CODE)) for text in summary["notes"]]


def shown_notes(summary: Mapping[str, Any]) -> list[Note]:
    """The notes that the user has not muted."""
    return unmuted(all_notes(summary), summary.get("mute", ()))
