"""Refuse to start where a user's own module hides one of cellpace's packages.

`estimators`, `simulator`, `reports` and `scenarios` are common names, and Python looks beside the
script, in the working directory and on PYTHONPATH before it looks at what is installed.

Any name of ours may be the hidden one, `cellpace` too. So this file imports none of them, and the
packages below `cellpace` run it by its path.
"""

import importlib.util
import sys
from pathlib import Path

BAD_INPUT = 2  # The exit status of the command.
_ROOT = Path(__file__).parents[1]


def refuse_hidden(*packages: str) -> None:
    """Check that importing each of these names would give cellpace's package. Nothing is run.

    Raises
    ------
    ImportError
        It names what hides a package. The command prints that as one line, and exits.
    """
    complaints = []
    for package in packages:
        rival = _rival_of(package)
        if rival is not None:
            complaints.append(f"{rival} hides cellpace's package '{package}': {_remedy(rival)}")
    if not complaints:
        return
    message = "; ".join(complaints)
    if _is_starting_the_command():
        sys.stderr.write(f"error: {message}\n")
        sys.exit(BAD_INPUT)
    raise ImportError(message)


def _rival_of(package: str) -> Path | None:
    """The file or folder that `import package` would take in place of ours."""
    try:
        spec = importlib.util.find_spec(package)
    except ValueError:  # A module that a program made in memory, such as a mock.
        return None
    if spec is None:
        return None
    if spec.origin is None:  # A plain folder, which Python takes as a namespace package.
        folders = list(spec.submodule_search_locations or ())
        return Path(folders[0]) if folders else None
    found = Path(spec.origin)
    ours = _ROOT / package / "__init__.py"
    return None if found.resolve() == ours.resolve() else found


def _remedy(rival: Path) -> str:
    if rival.is_dir():  # It wins only where our folder is not on `sys.path`.
        return "rename that folder, or install cellpace again"
    if rival.stem == "__init__":
        return "rename its folder, or move that elsewhere"
    return "rename that file, or move it elsewhere"


def _is_starting_the_command() -> bool:
    """Python imports our packages before it calls `main`, which is too late to catch this error."""
    program = sys.argv[0] if sys.argv else ""
    if program != "-m":  # That stands there while `python -m` looks for its module.
        return Path(program).name in ("cellpace", "cellpace.exe")
    module = sys.orig_argv[-len(sys.argv)]
    return module.removeprefix("-m") in ("cellpace", "scenarios")
