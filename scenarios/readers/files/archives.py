"""See through gzip, bzip2, xz and zip to the one file inside."""

import bz2
import gzip
import lzma
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import PurePosixPath
from typing import IO, Any, cast

from scenarios.readers.files.formats import ZIP_SIGNATURE, why_zip_is_not_read

# What the standard library raises for damaged data. bz2's is an OSError without a number.
DAMAGE = (EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)
MOST_MEMBERS_LISTED = 5

_OPENERS: dict[bytes, Any] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9]1AY": bz2.open,
    rb"\xfd7zXZ": lzma.open,
}
_SIGNATURE_BYTES = 8
_GIS_SUFFIXES = (".shp", ".gpkg", ".mif", ".fgb")
_BY_FILE = re.compile(
    r"(^|/)(__MACOSX/|\.|~\$|read_?me|thumbs\.db)"
    r"|(^|/)(licen[cs]e|copying|citation|changelog)s?([./-]|$)"
    r"|\.(md|pdf|html?|docx?|png|jpe?g|gif)$",
    re.IGNORECASE,
)


class ArchiveError(Exception):
    """The message is the cause alone; `Source` adds the file."""


def is_by_file(relative_path: str) -> bool:
    """Whether a file is one of those that lie beside data: hidden, a licence, a picture."""
    return _BY_FILE.search(relative_path) is not None


def is_workbook(archive: zipfile.ZipFile) -> bool:
    return "xl/workbook.xml" in archive.namelist()


def gis_layers(archive: zipfile.ZipFile) -> list[str]:
    """The members that GDAL must open where they are, beside their other parts."""
    return [name for name in _data_files(archive) if name.lower().endswith(_GIS_SUFFIXES)]


@contextmanager
def unpacked(raw: IO[bytes]) -> Iterator[IO[bytes]]:
    """The content of a packed file, or the file itself. Workbooks and GIS layers stay zipped."""
    start = raw.read(_SIGNATURE_BYTES)
    raw.seek(0)
    for signature, opener in _OPENERS.items():
        if re.match(signature, start):
            yield cast(IO[bytes], opener(raw))
            return
    if not start.startswith(ZIP_SIGNATURE):
        yield raw
        return
    with open_zip(raw) as archive:
        if is_workbook(archive) or gis_layers(archive):
            raw.seek(0)
            yield raw
        else:
            yield open_member(archive, only_one(_data_files(archive)))


def open_zip(stream: IO[bytes]) -> zipfile.ZipFile:
    try:
        archive = zipfile.ZipFile(stream)
    except (ValueError, NotImplementedError) as error:
        raise zipfile.BadZipFile(error) from None
    refusal = why_zip_is_not_read(archive.namelist())
    if refusal:
        raise ArchiveError(refusal)
    return archive


def open_member(archive: zipfile.ZipFile, name: str) -> IO[bytes]:
    try:
        return archive.open(name)
    except (RuntimeError, ValueError) as error:  # A password, or a rare method of packing.
        raise ArchiveError(f"cannot be unpacked here ({error}); unpack it first") from None


def only_one(names: list[str]) -> str:
    if len(names) == 1:
        return names[0]
    listed = ", ".join(PurePosixPath(name).name for name in names[:MOST_MEMBERS_LISTED])
    raise ArchiveError(
        f"is a zip archive of {len(names):,} data files, not of one ({listed:.300}); unpack it"
    )


def _data_files(archive: zipfile.ZipFile) -> list[str]:
    names = [name.removeprefix("./") for name in archive.namelist()]
    pairs = zip(archive.namelist(), names, strict=True)
    return [name for name, plain in pairs if not name.endswith("/") and not is_by_file(plain)]
