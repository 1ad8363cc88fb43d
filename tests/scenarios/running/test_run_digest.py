"""A resumed sweep reuses a run only if nothing that the run depends on has changed."""

import functools
import importlib
import sys
from pathlib import Path

import numpy as np
import pytest
from helpers import keys, poisson, write

import cellpace
from scenarios.running import releases

pytestmark = pytest.mark.usefixtures("no_figures")


def swept(mobility):
    """The true speed that the sweep reports, and how many runs it reused."""
    scenario = keys(mobility, poisson(wrap_sites=400), duration_s=36)
    result = cellpace.sweep(scenario, {"seed": [1]}, out="grid", jobs=1)
    return result.table["mean_true_kmh"][0], result.reused


def trip_at(speed_kmh):
    return [(0, 0, 0), (36, 10 * speed_kmh, 0)]


@pytest.fixture
def edit(monkeypatch):
    """Write a module as a user does between two commands, each of which imports it anew."""
    monkeypatch.syspath_prepend(Path("modules").resolve())
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    names = set()

    def forget():
        model_files = [name for name in sys.modules if name.startswith("cellpace_model_")]
        for name in (*names, *model_files):
            sys.modules.pop(name, None)
        importlib.invalidate_caches()

    def write_module(name, text):
        write(f"modules/{name}.py", text)
        names.add(name)
        forget()

    yield write_module
    forget()


class ImportsLate:
    def waypoints(self, start, rng):
        import late_pace

        return trip_at(late_pace.SPEED_KMH)


def test_a_module_that_a_method_imports(edit):
    edit("late_pace", "SPEED_KMH = 30")
    assert swept(ImportsLate()) == (30, 0)
    edit("late_pace", "SPEED_KMH = 90")
    assert swept(ImportsLate()) == (90, 0)


CAR = """
import far_pace
class Car:
    def waypoints(self, start, rng):
        return [(0, 0, 0), (36, 10 * far_pace.SPEED_KMH, 0)]
"""


@pytest.mark.parametrize("kind", ["own_car:Car", "elsewhere/car.py:Car"])
def test_a_module_that_a_model_imports_from_afar(edit, kind):
    write("elsewhere/car.py", CAR)
    edit("own_car", CAR)
    edit("far_pace", "SPEED_KMH = 30")
    assert swept({"kind": kind}) == (30, 0)
    edit("far_pace", "SPEED_KMH = 90")
    assert swept({"kind": kind}) == (90, 0)


class Reading:
    def __init__(self, timetable):
        self.timetable = timetable

    def waypoints(self, start, rng):
        return trip_at(float(Path(self.timetable).read_text()))


@pytest.mark.parametrize("name", ["speed.txt", Path("speed.txt")])
def test_a_file_that_an_object_names(name):
    write(name, "30")
    assert swept(Reading(name)) == (30, 0)
    write(name, "90")
    assert swept(Reading(name)) == (90, 0)


@pytest.mark.parametrize(
    "mobility", [Reading("speed.txt"), {"kind": Reading, "timetable": "speed.txt"}]
)
def test_a_run_with_python_objects_is_done_again_and_says_so(mobility):
    write("speed.txt", "30")
    for _ in range(2):
        result = cellpace.sweep(keys(mobility), {"seed": [1]}, out="grid", jobs=1)
        assert (result.reused, [note.code for note in result.notes]) == (0, ["not_resumable"])


TIMETABLED = """
import math, pathlib, numpy
class Car:
    def waypoints(self, start, rng):
        return [(0, 0, 0), (36, 10 * float(pathlib.Path("speed.txt").read_text()), 0)]
"""


def test_a_model_file_is_reused_until_a_file_that_it_names_changes():
    write("car.py", TIMETABLED)
    write("speed.txt", "30")
    assert swept({"kind": "car.py:Car"}) == (30, 0)
    assert swept({"kind": "car.py:Car"}) == (30, 1)
    write("speed.txt", "90")
    assert swept({"kind": "car.py:Car"}) == (90, 0)


READING_CAR = """
class Car:
    def __init__(self, files):
        with open(files["speeds"][0]) as file:
            self.speed_kmh = float(file.read())

    def waypoints(self, start, rng):
        return [(0, 0, 0), (36, 10 * self.speed_kmh, 0)]
"""


def test_a_file_that_is_named_deep_within_an_argument():
    write("car.py", READING_CAR)
    mobility = {"kind": "car.py:Car", "files": {"speeds": ["pace.txt"]}}
    for speed_kmh, reused in ((30, 0), (30, 1), (90, 0)):
        write("pace.txt", str(speed_kmh))
        assert swept(mobility) == (speed_kmh, reused)


def test_built_in_objects_are_reused_and_muting_changes_nothing():
    assert swept(cellpace.Linear(speed_kmh=30)) == (30, 0)
    scenario = keys(cellpace.Linear(speed_kmh=30), poisson(wrap_sites=400), duration_s=36)
    again = cellpace.sweep(scenario | {"mute": ["line"]}, {"seed": [1]}, out="grid", jobs=1)
    assert again.reused == 1


class Calling:
    def __init__(self, speed_kmh):
        self.speed_kmh = speed_kmh

    def waypoints(self, start, rng):
        return trip_at(self.speed_kmh())


def test_a_function_that_bears_a_librarys_name():
    def disguised(speed_kmh):
        return functools.wraps(np.mean)(lambda: speed_kmh)

    assert swept(Calling(disguised(30))) == (30, 0)
    assert swept(Calling(disguised(90))) == (90, 0)


def test_our_own_source(monkeypatch):
    linear = {"kind": "linear", "speed_kmh": 30}
    assert swept(linear) == (30, 0)
    assert swept(linear) == (30, 1)

    read_bytes = Path.read_bytes

    def with_an_edit(path):
        return read_bytes(path) + (b"# An edit." if path.name == "crossings.py" else b"")

    monkeypatch.setattr(Path, "read_bytes", with_an_edit)
    try:
        releases.our_source.cache_clear()
        releases.release_of.cache_clear()
        assert swept(linear) == (30, 0)
    finally:
        releases.our_source.cache_clear()
        releases.release_of.cache_clear()
