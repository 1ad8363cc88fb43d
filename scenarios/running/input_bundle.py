"""Carry scenarios, with their model and input files, to workers that share no disk with us."""

import sys
import tempfile
import threading
import uuid
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, ClassVar, NamedTuple

from estimators.support.errors import InputError
from reports.storage.inputs import with_paths_replaced
from scenarios.config.scenario import Scenario


class _PackedFile(NamedTuple):
    parts: tuple[str, ...]  # Of its path, below the root.
    content: bytes


class InputBundle:
    # Users' modules are shared by a process's threads.
    _one_at_a_time: ClassVar[threading.Lock] = threading.Lock()
    _unpacked: ClassVar[dict[str, "tempfile.TemporaryDirectory[str]"]] = {}

    def __init__(self, files: Iterable[Path] = ()) -> None:
        self.id = uuid.uuid4().hex
        self._files = {str(path): _PackedFile(path.parts[1:], path.read_bytes()) for path in files}

    @contextmanager
    def opened(self, keys: Mapping[str, Any], name: str) -> Iterator[Scenario]:
        """The scenario, its paths pointing at this machine's copies."""
        if not self._files:
            yield Scenario(keys, name=name)
            return
        with self._one_at_a_time:
            root = self._root()
            copies = {path: str(root.joinpath(*file.parts)) for path, file in self._files.items()}
            try:
                yield Scenario(with_paths_replaced(keys, copies), name=name)
            except InputError as error:  # Users know their files by their own paths.
                raise InputError(str(error).replace(str(root), "")) from None

    def _root(self) -> Path:
        if self.id not in self._unpacked:
            while self._unpacked:
                _, earlier = self._unpacked.popitem()
                _forget(earlier)
            folder = tempfile.TemporaryDirectory(prefix="cellpace-")
            for parts, content in self._files.values():
                path = Path(folder.name, *parts)
                path.parent.mkdir(parents=True, exist_ok=True)
                path.write_bytes(content)
            self._unpacked[self.id] = folder
        return Path(self._unpacked[self.id].name).resolve()


def _forget(folder: "tempfile.TemporaryDirectory[str]") -> None:
    """A worker lives on after a job, and the next one may bring other files of the same names."""
    root = str(Path(folder.name).resolve())
    sys.path[:] = [entry for entry in sys.path if not entry.startswith(root)]
    for name, module in list(sys.modules.items()):
        if str(getattr(module, "__dict__", {}).get("__file__")).startswith(root):
            del sys.modules[name]
    folder.cleanup()
