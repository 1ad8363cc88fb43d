"""The log files that the user's paths stand for, and their names."""

from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path

from estimators.support.errors import InputError, readable
from scenarios.readers.files.archives import is_by_file

PACKED_SUFFIXES = (".gz", ".bz2", ".xz", ".zip")
LOG_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xls", ".parquet", *PACKED_SUFFIXES)

LogPaths = Sequence[str | Path] | str | Path


def named_paths(paths: LogPaths) -> list[Path]:
    return [Path(paths)] if isinstance(paths, str | Path) else [Path(path) for path in paths]


def log_files(paths: LogPaths) -> list[Path]:
    """The files that the paths stand for, each once."""
    files: dict[Path, Path] = {}  # As given, by where they really are.
    for path in named_paths(paths):
        for file in _files_at(path):
            files[file.resolve()] = file
    if not files:
        raise InputError("name one or more logs")
    return list(files.values())


def _is_result_folder(path: Path) -> bool:
    return (path / "summary.json").is_file()


def _files_at(path: Path) -> list[Path]:
    if _is_result_folder(path):
        parquet = path / "handovers.parquet"
        return [parquet if parquet.is_file() else path / "handovers.csv"]
    if not path.is_dir():
        return [path]
    files = list(_logs_below(path))
    if not files:
        raise InputError(f"{path}: holds no log ({', '.join(LOG_SUFFIXES)})")
    return files


def _logs_below(folder: Path) -> Iterator[Path]:
    """Result folders are passed over: they would repeat the logs that they were made from."""
    for path in sorted(folder.iterdir()):
        if path.is_dir():
            is_passed_over = (
                path.is_symlink() or is_by_file(f"{path.name}/") or _is_result_folder(path)
            )
            if not is_passed_over:
                yield from _logs_below(path)
        elif path.suffix.lower() in LOG_SUFFIXES and not is_by_file(path.name):
            yield path


def log_names(files: Sequence[Path]) -> list[str]:
    """Each file's stem; where that repeats, its folder and name, or as many folders as it takes."""
    full_paths = [path.resolve() for path in files]
    names = [_stem(path) for path in files]
    for depth in range(2, max(len(path.parts) for path in full_paths)):
        counts = Counter(names)
        longer = ("/".join(path.parts[-depth:]) for path in full_paths)
        names = [new if counts[name] > 1 else name for name, new in zip(names, longer, strict=True)]
    return [readable(name) for name in names]


def _stem(path: Path) -> str:
    name = path.stem if path.suffix.lower() in PACKED_SUFFIXES else path.name
    stem, _, _ = name.rpartition(".")
    return stem or path.name
