"""Open any input as text: gzip or plain, in whatever encoding, within the size limits."""

import codecs
import gzip
import io
import json
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any, cast

from estimators.support.errors import InputError

BYTES_PER_MB = 2**20
MAX_FILE_BYTES = 1024 * BYTES_PER_MB
MAX_LINE_BYTES = BYTES_PER_MB
MAX_LINES = 20_000_000
HEAD_CHARACTERS = 2**16

_BLOCK_BYTES = BYTES_PER_MB
_GZIP_SIGNATURE = b"\x1f\x8b"
_ZIP_SIGNATURE = b"PK\x03\x04"  # Also that of an Excel workbook.
_BINARY_SAMPLE_BYTES = 4096
_UTF16_SAMPLE_BYTES = 400
_UTF16_ZERO_SHARE = 0.7
_LEGACY_FAULT_SHARE = 0.25  # Fewer faults than this are stray bytes in a UTF-8 file.
# UTF-32 comes first, because its little-endian mark starts with that of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


class Source:
    """An input file. It is scanned once, so one past the limits is refused before it is parsed.

    Attributes
    ----------
    head : str
        The start of the text, by which a reader tells the format.
    size_bytes : int
        The size after unpacking.
    """

    def __init__(self, path: str | Path, max_bytes: int = MAX_FILE_BYTES) -> None:
        self.path = Path(path)
        self.size_bytes = 0
        self.has_long_lines = False
        with self.open_bytes() as stream:
            first_block = stream.read(_BLOCK_BYTES)
            self.encoding = _unicode_encoding(first_block)
            if self.encoding == "utf-8" and _is_binary(first_block):
                raise self.error("is not a text file; export it as CSV or unpack it first")
            self._scan(first_block, stream, max_bytes)
        with self.open() as text:
            self.head = text.read(HEAD_CHARACTERS)
        if not self.head.strip() and len(self.head) < HEAD_CHARACTERS:
            raise self.error("is empty")

    def _scan(self, block: bytes, stream: IO[bytes], max_bytes: int) -> None:
        """Check the limits, and whether a file that was taken for UTF-8 really is."""
        utf8_check = _Utf8Check()
        lines = 0
        while block:
            line_breaks = block.count(b"\n") or block.count(b"\r")
            lines += line_breaks
            self.size_bytes += len(block)
            if line_breaks == 0 and len(block) >= MAX_LINE_BYTES:
                self.has_long_lines = True
            if self.size_bytes > max_bytes:
                raise self.error(f"holds more than the limit of {max_bytes / BYTES_PER_MB:,.0f} MB")
            if lines > MAX_LINES:
                raise self.error(f"has more than the limit of {MAX_LINES:,} lines")
            if self.encoding == "utf-8":
                utf8_check.add(block)
            block = stream.read(_BLOCK_BYTES)
        if utf8_check.has_failed:
            self.encoding = "cp1252"  # Digits and separators are the same in all code pages.

    @property
    def notes(self) -> list[str]:
        if self.encoding != "cp1252":
            return []
        return [
            f"{self.path.name} is not UTF-8 and was read as Windows-1252; "
            "if names look wrong, save it as UTF-8."
        ]

    def error(self, cause: str, line: int | None = None) -> InputError:
        if line:
            return InputError(f"{self.path}, line {line}: {cause}")
        return InputError(f"{self.path}: {cause}")

    @contextmanager
    def open_bytes(self) -> Iterator[IO[bytes]]:
        try:
            if not self.path.is_file():
                raise self.error("is not a file" if self.path.exists() else "no such file")
            with self.path.open("rb") as raw:
                if raw.peek(len(_GZIP_SIGNATURE)).startswith(_GZIP_SIGNATURE):
                    yield cast(IO[bytes], gzip.GzipFile(fileobj=raw))
                else:
                    yield raw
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
            limit_mb = MAX_LINE_BYTES // BYTES_PER_MB
            raise self.error(f"has a line longer than the limit of {limit_mb} MB")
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


class _Utf8Check:
    """Counts how many of a file's non-ASCII characters fail to decode as UTF-8."""

    def __init__(self) -> None:
        self._decoder = codecs.getincrementaldecoder("utf-8")("replace")
        self._non_ascii = 0
        self._faults = 0

    def add(self, block: bytes) -> None:
        if block.isascii():
            return
        text = self._decoder.decode(block)
        self._non_ascii += len(text) - len(text.encode("ascii", "ignore"))
        self._faults += text.count("\N{REPLACEMENT CHARACTER}")

    @property
    def has_failed(self) -> bool:
        return self._faults > _LEGACY_FAULT_SHARE * self._non_ascii


def _is_binary(start: bytes) -> bool:
    return b"\0" in start[:_BINARY_SAMPLE_BYTES] or start.startswith(_ZIP_SIGNATURE)


def _unicode_encoding(start: bytes) -> str:
    """The encoding that a file's first bytes show; UTF-8 if they show none."""
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if start.startswith(mark):
            return encoding
    even_bytes = start[0:_UTF16_SAMPLE_BYTES:2]
    odd_bytes = start[1:_UTF16_SAMPLE_BYTES:2]
    if _is_utf16(high_bytes=odd_bytes, low_bytes=even_bytes):
        return "utf-16-le"
    if _is_utf16(high_bytes=even_bytes, low_bytes=odd_bytes):
        return "utf-16-be"
    return "utf-8"


def _is_utf16(high_bytes: bytes, low_bytes: bytes) -> bool:
    """A table is mostly ASCII, whose high bytes in UTF-16 are zero."""
    return high_bytes.count(0) > _UTF16_ZERO_SHARE * len(high_bytes) and 0 not in low_bytes
