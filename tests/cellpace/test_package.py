"""`import cellpace`, `python -m cellpace`, and users' files that have the names of our packages."""

import ast
import os
import subprocess
import sys

import pytest
from helpers import ROOT, write

import cellpace
import estimators
import reports
import scenarios
import simulator

PACKAGES = (estimators, simulator, reports, scenarios)


def python(*arguments):
    """Run Python in the working directory, with the clone on its path as an install puts it."""
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    command = [sys.executable, *arguments]
    return subprocess.run(command, env=environment, capture_output=True, text=True, timeout=120)


def test_cellpace_offers_each_public_name_of_the_four_packages():
    names = [name for package in PACKAGES for name in package.__all__]
    assert sorted(names) == cellpace.__all__  # So no two packages claim one name.
    assert set(names) <= set(dir(cellpace))
    for package in PACKAGES:
        for name in package.__all__:
            assert getattr(cellpace, name) is getattr(package, name)
    with pytest.raises(AttributeError, match="cellpace.*Lineal"):
        _ = cellpace.Lineal


def test_the_stub_shows_editors_the_same_names():
    stub = ast.parse((ROOT / "cellpace" / "__init__.pyi").read_text())
    imported = {
        statement.module: {alias.name for alias in statement.names}
        for statement in stub.body
        if isinstance(statement, ast.ImportFrom)
    }
    assert imported == {package.__name__: set(package.__all__) for package in PACKAGES}
    (exports,) = [statement for statement in stub.body if isinstance(statement, ast.Assign)]
    assert sorted(ast.literal_eval(exports.value)) == cellpace.__all__


def test_theory_can_be_imported_from():
    from cellpace.theory import Exact

    assert Exact is estimators.theory.Exact


def test_importing_loads_no_heavy_library():
    loaded = python("-c", "import cellpace, sys; print(*sys.modules)").stdout.split()
    assert "cellpace" in loaded
    assert not {"numba", "pandas", "matplotlib", "scipy"} & set(loaded)


def test_the_module_runs_beside_plain_folders_with_our_names():
    for folder in ("scenarios", "reports", "cellpace"):
        write(f"{folder}/town.toml", "")
    finished = python("-m", "cellpace", "--version")
    assert finished.stdout == f"cellpace {cellpace.__version__}\n"


@pytest.mark.parametrize(
    ("own_file", "module"),
    [
        ("simulator.py", "cellpace"),
        ("scenarios/__init__.py", "cellpace"),
        ("reports.py", "scenarios"),
    ],
)
def test_the_command_names_a_file_that_hides_a_package(own_file, module):
    path = write(own_file, "print('This must not run.')")
    finished = python("-m", module, "list")
    assert finished.returncode == 2
    assert finished.stdout == ""
    (message,) = finished.stderr.splitlines()
    assert message.startswith(f"error: {path} hides cellpace's package")


@pytest.mark.parametrize("package", ["cellpace", "scenarios", "reports", "simulator"])
def test_an_import_names_a_file_that_hides_a_package(package):
    path = write("estimators.py", "")
    script = write("study.py", f"import {package}")
    last_line = python(script).stderr.splitlines()[-1]
    assert last_line.startswith(f"ImportError: {path} hides cellpace's package 'estimators'")
