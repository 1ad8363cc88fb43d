"""Import a user's `FILE.py`, and the files beside it, as they are now."""

import ast
import hashlib
import importlib
import importlib.util
import sys
import types
from contextlib import suppress
from pathlib import Path

OUR_PACKAGES = ("estimators", "simulator", "reports", "scenarios", "cellpace")

# By top-level module: the text of each file, as it was when a model last imported it.
_neighbour_sources: dict[str, dict[Path, bytes]] = {}
_model_folders: set[str] = set()  # What we have added to `sys.path`.


def import_file(file: Path) -> types.ModuleType:
    """Import a file once for each content that it and the files that it imports have."""
    files = with_neighbours(file)
    content = b"".join(bytes(path) + path.read_bytes() for path in files)
    name = f"cellpace_model_{hashlib.blake2b(content, digest_size=8).hexdigest()}"
    if name not in sys.modules:
        _forget_stale_neighbours(file.parent, files[1:])
        _put_on_path(str(file.parent))
        module = types.ModuleType(name)
        module.__file__ = str(file)
        sys.modules[name] = module
        try:
            exec(compile(file.read_bytes(), file, "exec"), module.__dict__)
        except BaseException:
            del sys.modules[name]
            raise
    return sys.modules[name]


def with_neighbours(file: Path) -> list[Path]:
    """A model's file, and the files and packages beside it that it imports, directly or not."""
    found = [file]
    for path in found:
        for top in imported_packages(path):
            beside = [file.parent / f"{top}.py", *sorted((file.parent / top).rglob("*.py"))]
            found += [other for other in beside if other.is_file() and other not in found]
    return found


def imported_packages(path: Path) -> list[str]:
    """The top-level names that a source file imports, anywhere in it. Ours are left out."""
    modules = []
    for node in syntax_nodes(path):
        if isinstance(node, ast.Import):
            modules += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom) and node.module:
            modules.append(node.module)
    return sorted({module.partition(".")[0] for module in modules} - set(OUR_PACKAGES))


def syntax_nodes(path: Path) -> list[ast.AST]:
    """None for a file that is no valid Python; importing it will say why."""
    try:
        return list(ast.walk(ast.parse(path.read_bytes())))
    except (SyntaxError, ValueError):
        return []


def _forget_stale_neighbours(folder: Path, neighbours: list[Path]) -> None:
    """Keep `import` from finding an older text of these files, or another project's."""
    tops = {path: path.relative_to(folder).parts[0].removesuffix(".py") for path in neighbours}
    for path, top in tops.items():
        sources = _neighbour_sources.setdefault(top, {})
        is_elsewhere = any(not other.is_relative_to(folder) for other in sources)
        has_changed = path in sources and sources[path] != path.read_bytes()
        if is_elsewhere or has_changed:
            sources.clear()
            for module in [name for name in sys.modules if name.partition(".")[0] == top]:
                del sys.modules[module]
            # Python's own check of the compiled file misses an edit within a second.
            with suppress(OSError):
                Path(importlib.util.cache_from_source(str(path))).unlink()
    for path, top in tops.items():
        _neighbour_sources[top][path] = path.read_bytes()


def _put_on_path(folder: str) -> None:
    """After all installed packages, but before the folders of earlier models."""
    earlier = [entry for entry in sys.path if entry in _model_folders]
    if folder not in sys.path or folder in earlier:
        _model_folders.add(folder)
        others = [entry for entry in sys.path if entry not in _model_folders]
        sys.path[:] = dict.fromkeys([*others, folder, *earlier])
    importlib.invalidate_caches()
