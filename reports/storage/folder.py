"""Replace results all at once or not at all, and never touch a file that is not ours.

New files are written to a hidden folder inside the target. Renaming that folder commits them. They
then move into place, and whoever opens the folder next finishes a move that a kill cut short. If a
file cannot be replaced, the move is taken back. A manifest lists the files that are ours.
"""

import json
import os
import re
import shutil
import signal
import threading
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

from filelock import FileLock, Timeout

from estimators.support.errors import InputError

MANIFEST = ".cellpace.json"
LOCK = ".cellpace.lock"
STAGE = ".cellpace-new"  # Holds the new files while they are written.
COMMITTED = ".cellpace-ready"  # The same folder, once they are complete.
EARLIER = ".cellpace-earlier"  # Within that, the files that they replace,
NEW_NAMES = ".cellpace-moving.json"  # and the list of those that move.
MARK_BYTES = 2048  # How much of a file is searched for the mark of its kind.


class Manifest(NamedTuple):
    """What cellpace has written into a folder."""

    kind: str  # Such as "result" or "sweep".
    files: dict[str, int]  # Sizes in bytes, by path within the folder.


@contextmanager
def reporting_write_errors(path: Path) -> Iterator[None]:
    """Turn a full disk or a missing permission into one message."""
    try:
        yield
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno else str(error)
        message = f"{path} cannot be written: {cause}. Earlier results are unchanged."
        raise InputError(message) from error


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Create `folder` and keep other writers out. If nothing is written, it is removed again."""
    with reporting_write_errors(folder):
        if folder.exists() and not folder.is_dir():
            raise InputError(f"{folder} is a file, not a folder")
        created = [path for path in (folder, *folder.parents) if not path.exists()]
        folder.mkdir(parents=True, exist_ok=True)
        (folder / LOCK).touch()
        try:
            lock = FileLock(folder / LOCK).acquire(timeout=0)
        except Timeout:
            raise InputError(f"{folder} is being written by another cellpace process") from None
    try:
        with lock:
            yield
    finally:
        with suppress(OSError):
            if all(path.name == LOCK for path in folder.iterdir()):
                (folder / LOCK).unlink(missing_ok=True)
                for path in created:
                    path.rmdir()


@contextmanager
def staged(
    folder: Path, kind: str, expected: Collection[str] = (), amend: bool = False
) -> Iterator[Path]:
    """Yield an empty folder whose files replace our earlier ones in `folder` if all goes well.

    The files named in `expected` are checked beforehand, so that a long run is not refused at its
    end. With `amend`, the caller has seen that the folder is ours, and its other files stay.
    """
    with locked(folder), staged_under_lock(folder, kind, expected, amend) as stage:
        yield stage


@contextmanager
def staged_under_lock(
    folder: Path, kind: str, expected: Collection[str], amend: bool
) -> Iterator[Path]:
    """As `staged`, for a caller that holds the folder's lock."""
    stage = folder / STAGE
    with reporting_write_errors(folder):
        _move_into_place(folder)
        check_free(folder, kind, expected)
        shutil.rmtree(stage, ignore_errors=True)
        try:
            stage.mkdir()
            yield stage
            _write_manifest(stage, folder, kind, amend)
            _keep_earlier_files(folder, stage)
            with _interrupts_deferred():
                stage.rename(folder / COMMITTED)
                _move_into_place(folder)
        finally:
            shutil.rmtree(stage, ignore_errors=True)


def finish_pending(folder: Path) -> None:
    """Move into place any files that a killed process had committed."""
    if (folder / COMMITTED).is_dir():
        with locked(folder), reporting_write_errors(folder):
            _move_into_place(folder)


def check_free(folder: Path, kind: str, names: Collection[str]) -> dict[str, int]:
    """Refuse to replace what is not ours. Returns our earlier files with their sizes."""
    earlier = read_manifest(folder)
    if earlier.files and earlier.kind != kind:
        raise InputError(
            f"{folder} holds a {earlier.kind}, which a {kind} would replace; choose another folder"
        )
    for name in names:
        obstacle = _obstacle(folder / name, is_ours=name in earlier.files)
        if obstacle:
            raise InputError(
                f"{obstacle} was not written by cellpace and would be replaced; "
                "choose another folder"
            )
    return earlier.files


def _obstacle(path: Path, is_ours: bool) -> Path | None:
    """What of the user's stands in the way of a new file at `path`."""
    if path.parent.exists() and not path.parent.is_dir():
        return path.parent
    if path.is_dir():
        return path
    if os.path.lexists(path) and not is_ours:
        return path
    return None


def check_inputs_survive(folder: Path, inputs: Iterable[Path], what: str = "input") -> None:
    """Refuse to replace or remove an earlier result's file that the new run reads."""
    ours = {(folder / name).resolve() for name in read_manifest(folder).files}
    for path in inputs:
        if path.resolve() in ours:
            raise InputError(
                f"{folder} holds the {what} itself, {path.name}, which the result would replace; "
                "choose another folder with --out (in Python, `out`)"
            )


def check_replaceable(path: Path, kind: str, mark: bytes, inputs: Iterable[Path] = ()) -> None:
    """Refuse to write over an input, or over anything but a file of this `kind`.

    Such a file is known by the pattern `mark` near its start. An empty file may be replaced too.
    """
    with reporting_write_errors(path):
        if path.is_dir() or not path.name:
            raise InputError(f"{path} is a folder; name the file to write")
        if not path.exists():
            return
        if any(path.samefile(each) for each in inputs):
            raise InputError(f"{path} is an input of this run, so it was left as it is")
        if path.is_file():
            with path.open("rb") as file:
                start = file.read(MARK_BYTES)
            if not start or re.search(mark, start):
                return
        raise InputError(f"{path} exists and is not {kind}, so it was left as it is")


def _files_in(folder: Path) -> list[Path]:
    return sorted(path for path in folder.rglob("*") if path.is_file() and path.name != MANIFEST)


def read_manifest(folder: Path) -> Manifest:
    """Without a readable manifest no file is ours, and neither is one outside the folder."""
    try:
        stored = json.loads((folder / MANIFEST).read_text())
        root = folder.resolve()
        files = {}
        for name, size in stored["files"].items():
            if root in (folder / name).resolve().parents:
                files[name] = size
        return Manifest(stored["kind"], files)
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        return Manifest(kind="", files={})


def _write_manifest(stage: Path, folder: Path, kind: str, amend: bool) -> None:
    """List in `stage` the files that will be ours in `folder`, or refuse if one is in the way."""
    files = {path.relative_to(stage).as_posix(): path.stat().st_size for path in _files_in(stage)}
    if amend:
        earlier_files = check_free(folder, kind, ())
        files = earlier_files | files
    else:
        check_free(folder, kind, files)
    manifest = {"kind": kind, "files": dict(sorted(files.items()))}
    (stage / MANIFEST).write_text(json.dumps(manifest, indent=1))


def _keep_earlier_files(folder: Path, stage: Path) -> None:
    """Link each file that will be replaced or removed into `stage`, so that it can be put back."""
    new_names = [path.relative_to(stage).as_posix() for path in _files_in(stage)]
    outdated = _outdated(folder, kept=read_manifest(stage).files)
    for path in [*outdated, *(folder / name for name in new_names)]:
        if path.is_file():
            link = stage / EARLIER / path.relative_to(folder)
            link.parent.mkdir(parents=True, exist_ok=True)
            try:
                link.hardlink_to(path)
            except OSError:  # Not every file system has links.
                shutil.copy2(path, link)
    (stage / NEW_NAMES).write_text(json.dumps(new_names))


def _move_into_place(folder: Path) -> None:
    """Move the committed files into `folder`: all of them or, if one is held fast, none.

    The manifest moves last, so after a kill at any point this can simply run again.
    """
    committed = folder / COMMITTED
    if (committed / MANIFEST).is_file():
        new_names = read_manifest(committed).files
        target = folder
        try:
            for target in _outdated(folder, kept=new_names):
                target.unlink()
            for name in [*new_names, MANIFEST]:
                target = folder / name
                if (committed / name).is_file():
                    target.parent.mkdir(exist_ok=True)
                    (committed / name).replace(target)
        except OSError as error:
            raise _after_taking_back(folder, target, error) from error
    shutil.rmtree(committed, ignore_errors=True)


def _outdated(folder: Path, kept: Collection[str]) -> Iterator[Path]:
    """Our files that the new result lacks. One whose size has changed is now the user's."""
    for name, size in read_manifest(folder).files.items():
        path = folder / name
        if name not in kept and path.is_file() and path.stat().st_size == size:
            yield path


def _after_taking_back(folder: Path, obstacle: Path, error: OSError) -> InputError:
    """Put the earlier files back. Returns the error that says how things stand."""
    cause = f"{obstacle} cannot be replaced: {error.strerror or error}. Is it open in a program?"
    try:
        _take_back(folder)
    except OSError:
        return InputError(
            f"{cause} The folder is half replaced; once the file is free, `cellpace report` or "
            "opening the result completes it."
        )
    return InputError(f"{cause} Earlier results are unchanged.")


def _take_back(folder: Path) -> None:
    """Undo a move. Up to its last step, the committed files stay whole."""
    committed = folder / COMMITTED
    earlier = committed / EARLIER
    for name in json.loads((committed / NEW_NAMES).read_text()):
        if not (committed / name).is_file():
            (folder / name).replace(committed / name)
    for path in _files_in(earlier):
        target = folder / path.relative_to(earlier)
        if not target.exists():
            path.replace(target)
    (committed / MANIFEST).unlink()
    shutil.rmtree(committed, ignore_errors=True)


@contextmanager
def _interrupts_deferred() -> Iterator[None]:
    """Hold back Ctrl-C and SIGTERM until the block is over. Only the main thread gets them."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    caught: list[int] = []

    def remember(number: int, _frame: object) -> None:
        caught.append(number)

    earlier_handlers = {}
    for number in (signal.SIGINT, signal.SIGTERM):
        earlier_handlers[number] = signal.signal(number, remember)
    try:
        yield
    finally:
        for number, handler in earlier_handlers.items():
            signal.signal(number, handler)
    if caught:
        signal.raise_signal(caught[0])


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a temporary name; the one file written there then takes the place of `path`."""
    draft = path.with_name(f".{path.name}.{os.getpid()}.new")
    with reporting_write_errors(path):
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            yield draft
            draft.replace(path)
        finally:
            with suppress(OSError):
                draft.unlink()
