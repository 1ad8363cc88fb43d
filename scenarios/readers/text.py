"""Open any input as text: gzip or plain, in whatever encoding, within the size limits."""

import codecs
import gzip
import io
import json
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from estimators.support.errors import InputError

MAX_FILE_BYTES = 2**30
MAX_LINES = 20_000_000
MAX_LINE_BYTES = 2**20
HEAD_CHARACTERS = 2**16

_BLOCK_BYTES = 2**20
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


class Source:
    """An input file, looked through once so that one past the limits is refused before it is parsed."""

    def __init__(self, path: str | Path, max_bytes: int = MAX_FILE_BYTES) -> None:
        self.path = Path(path)
        with self.open_bytes() as stream:
            block = stream.read(_BLOCK_BYTES)
            self.encoding = _marked_encoding(block)
            if self.encoding == "utf-8" and (b"\0" in block[:4096] or block.startswith(b"PK\3\4")):
                raise self.error("is not a text file; export it as CSV or unpack it first")
            self._survey(stream, block, max_bytes)
        with self.open() as text:
            self.head = text.read(HEAD_CHARACTERS)
        if not self.head.strip() and len(self.head) < HEAD_CHARACTERS:
            raise self.error("is empty")

    def _survey(self, stream: IO[bytes], block: bytes, max_bytes: int) -> None:
        decoder, letters, faults = codecs.getincrementaldecoder("utf-8")("replace"), 0, 0
        self.size_bytes, self.has_long_lines, lines = 0, False, 0
        while block:
            breaks = block.count(b"\n") or block.count(b"\r")
            self.size_bytes, lines = self.size_bytes + len(block), lines + breaks
            self.has_long_lines |= not breaks and len(block) >= MAX_LINE_BYTES
            if self.size_bytes > max_bytes:
                raise self.error(f"holds more than the limit of {max_bytes / 2**20:,.0f} MB")
            if lines > MAX_LINES:
                raise self.error(f"has more than the limit of {MAX_LINES:,} lines")
            if self.encoding == "utf-8" and not block.isascii():
                text = decoder.decode(block)
                letters, faults = (
                    letters + len(text) - len(text.encode("ascii", "ignore")),
                    faults + text.count("\ufffd"),
                )
            block = stream.read(_BLOCK_BYTES)
        if faults > letters / 4:  # A legacy code page: digits and separators read the same in all.
            self.encoding = "cp1252"

    @property
    def notes(self) -> list[str]:
        guessed = f"{self.path.name} is not UTF-8 and was read as Windows-1252; if names look wrong, save it as UTF-8."
        return [guessed] if self.encoding == "cp1252" else []

    def error(self, cause: str, line: int | None = None) -> InputError:
        return InputError(f"{self.path}, line {line}: {cause}" if line else f"{self.path}: {cause}")

    @contextmanager
    def open_bytes(self) -> Iterator[IO[bytes]]:
        try:
            if not self.path.is_file():
                raise self.error("is not a file" if self.path.exists() else "no such file")
            with self.path.open("rb") as raw:
                yield gzip.GzipFile(fileobj=raw) if raw.peek(2)[:2] == b"\x1f\x8b" else raw  # type: ignore[misc]
        except (gzip.BadGzipFile, EOFError, zlib.error) as error:
            raise self.error(f"the gzip data is damaged or cut short ({error})") from None
        except OSError as error:
            raise self.error(f"cannot be read: {error.strerror}") from None

    @contextmanager
    def open(self) -> Iterator[IO[str]]:
        with self.open_bytes() as stream:
            yield io.TextIOWrapper(stream, self.encoding, errors="replace", newline="")

    def lines(self) -> Iterator[str]:
        if self.has_long_lines:
            raise self.error(f"has a line longer than the limit of {MAX_LINE_BYTES // 2**20} MB")
        with self.open() as text:
            yield from text

    def read(self) -> str:
        with self.open() as text:
            return text.read()

    def read_json(self) -> Any:
        try:
            return json.loads(self.read())
        except (ValueError, RecursionError) as error:
            raise self.error(f"is not valid JSON: {error}") from None


def _marked_encoding(start: bytes) -> str:
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    even, odd = start[0:400:2], start[1:400:2]
    for zeros, letters, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > 0.7 * len(zeros) and 0 not in letters:
            return encoding
    return "utf-8"
