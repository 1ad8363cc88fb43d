"""Replace results all at once or not at all, and never touch a file that is not ours.

New files are written to a hidden folder inside the target. Renaming that folder is the moment of
commitment; the files then move into place, and whoever opens the folder next finishes a move that a
kill cut short.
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

from filelock import FileLock, Timeout

from estimators.support.errors import InputError

MANIFEST, LOCK, STAGE, COMMITTED = (
    ".cellpace.json",
    ".cellpace.lock",
    ".cellpace-new",
    ".cellpace-ready",
)
MARK_BYTES = 2048


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Word a full disk or a missing permission."""
    try:
        yield
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno else str(error)
        raise InputError(
            f"{path} cannot be written: {cause}. Earlier results are unchanged."
        ) from error


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Create `folder`, and keep other writers out. If nothing gets written, it is removed again."""
    with writing(folder):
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
            if {path.name for path in folder.iterdir()} <= {LOCK}:
                (folder / LOCK).unlink(missing_ok=True)
                for path in created:
                    path.rmdir()


@contextmanager
def staged(
    folder: Path, kind: str, expected: Collection[str] = (), amend: bool = False
) -> Iterator[Path]:
    """Yield an empty folder whose files replace our earlier ones in `folder` if all goes well.

    With `amend`, the caller has seen that the folder is ours, and its other files stay.
    """
    with locked(folder), staged_under_lock(folder, kind, expected, amend) as stage:
        yield stage


@contextmanager
def staged_under_lock(
    folder: Path, kind: str, expected: Collection[str], amend: bool
) -> Iterator[Path]:
    stage = folder / STAGE
    with writing(folder):
        _move_into_place(folder)
        check_free(folder, kind, expected)
        shutil.rmtree(stage, ignore_errors=True)
        try:
            stage.mkdir()
            yield stage
            files = {
                path.relative_to(stage).as_posix(): path.stat().st_size for path in _files_in(stage)
            }
            earlier = check_free(folder, kind, () if amend else files)
            files = dict(sorted(((earlier if amend else {}) | files).items()))
            (stage / MANIFEST).write_text(json.dumps({"kind": kind, "files": files}, indent=1))
            with _signals_deferred():
                stage.rename(folder / COMMITTED)
                _move_into_place(folder)
        finally:
            shutil.rmtree(stage, ignore_errors=True)


def finish_pending(folder: Path) -> None:
    if (folder / COMMITTED).is_dir():
        with locked(folder), writing(folder):
            _move_into_place(folder)


def check_free(folder: Path, kind: str, names: Collection[str]) -> dict[str, int]:
    """Refuse to replace what is not ours. Returns our earlier files with their sizes."""
    earlier_kind, ours = _manifest(folder)
    if ours and earlier_kind != kind:
        raise InputError(
            f"{folder} holds a {earlier_kind}, which a {kind} would replace; choose another folder"
        )
    for name in names:
        path = folder / name
        blocked = path.parent.exists() and not path.parent.is_dir()
        if blocked or path.is_dir() or (os.path.lexists(path) and name not in ours):
            raise InputError(
                f"{path.parent if blocked else path} was not written by cellpace and would be replaced; "
                "choose another folder"
            )
    return ours


def check_inputs_survive(folder: Path, inputs: Iterable[Path], what: str = "input") -> None:
    """Refuse to replace or remove an earlier result's file that the new run reads."""
    ours = {(folder / name).resolve() for name in _manifest(folder)[1]}
    for path in inputs:
        if path.resolve() in ours:
            raise InputError(
                f"{folder} holds the {what} itself, {path.name}, which the result would replace; choose another folder"
            )


def check_replaceable(path: Path, kind: str, mark: bytes, inputs: Iterable[Path] = ()) -> None:
    """Refuse to write over an input, or over anything but a file of this `kind`.

    Such a file is known by the pattern `mark` near its start. An empty file may be replaced too.
    """
    with writing(path):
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


def _manifest(folder: Path) -> tuple[str, dict[str, int]]:
    try:
        manifest = json.loads((folder / MANIFEST).read_text())
        inside = folder.resolve()
        files = {
            name: size
            for name, size in manifest["files"].items()
            if inside in (folder / name).resolve().parents
        }
        return manifest["kind"], files
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        return "", {}


def _move_into_place(folder: Path) -> None:
    ready = folder / COMMITTED
    if (ready / MANIFEST).is_file():
        current = _manifest(ready)[1]
        for name, size in _manifest(folder)[1].items():
            path = folder / name
            if (
                name not in current and path.is_file() and path.stat().st_size == size
            ):  # Edited, it is the user's.
                path.unlink()
        for path in _files_in(ready):
            target = folder / path.relative_to(ready)
            target.parent.mkdir(exist_ok=True)
            path.replace(target)
        (ready / MANIFEST).replace(folder / MANIFEST)
    shutil.rmtree(ready, ignore_errors=True)


@contextmanager
def _signals_deferred() -> Iterator[None]:
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    caught: list[int] = []
    numbers = signal.SIGINT, signal.SIGTERM
    handlers = {
        number: signal.signal(number, lambda number, _: caught.append(number)) for number in numbers
    }
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
    if caught:
        signal.raise_signal(caught[0])


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a temporary name; the one file written there then takes the place of `path`."""
    draft = path.with_name(f".{path.name}.{os.getpid()}.new")
    with writing(path):
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            yield draft
            draft.replace(path)
        finally:
            with suppress(OSError):
                draft.unlink()
