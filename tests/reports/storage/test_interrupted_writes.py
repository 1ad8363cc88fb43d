"""Real processes meet real faults. Sweeps have theirs in test_sweeps.py."""

import os
import resource
import shutil
import signal
import subprocess
from pathlib import Path

import pytest
from helpers import COMMAND, ROOT, contents, wait_until, without_privileges, write

import reports

LONG_RUN = [*COMMAND, "run", "linear", "--set", "ues.0.count=200000", "--out", "out"]
FAILS_AT_3000_S = """
class Late:
    def waypoints(self, start, rng):
        for t_s in range(9999):
            yield t_s, 1 / (3000 - t_s), 0
"""


@pytest.fixture
def earlier():
    """An earlier result in `out`, which must be whole after the test."""
    before = contents(shutil.copytree(ROOT / "tests/format-1/result", "out"))
    yield
    assert contents("out") == before
    assert len(reports.open_result("out").trace)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("number", "jobs"), [(signal.SIGINT, 1), (signal.SIGINT, 2), (signal.SIGKILL, 2)]
)
def test_ctrl_c_and_a_kill_in_the_middle_of_a_run(earlier, number, jobs):
    with subprocess.Popen(
        [*LONG_RUN, "--jobs", str(jobs)], stderr=subprocess.PIPE, text=True, start_new_session=True
    ) as run:
        wait_until(Path("out/.cellpace-new/trace.csv").exists)
        if number == signal.SIGINT:
            os.killpg(run.pid, number)  # A terminal sends Ctrl-C to the workers too.
        else:
            run.kill()
        _, message = run.communicate(timeout=60)
    if number == signal.SIGINT:
        assert run.returncode == 130
        assert "interrupted" in message
        assert "Traceback" not in message
        assert not Path("out/.cellpace-new").exists()


@pytest.mark.slow
@pytest.mark.parametrize("table_format", ["csv", "parquet"])
def test_a_disk_that_fills(earlier, table_format):
    def little_room():
        resource.setrlimit(resource.RLIMIT_FSIZE, (2_000_000, 2_000_000))

    run = subprocess.run(
        [*LONG_RUN, "--jobs", "1", "--format", table_format],
        capture_output=True,
        text=True,
        preexec_fn=little_room,
    )
    assert run.returncode == 2
    assert "out cannot be written" in run.stderr
    assert "Traceback" not in run.stderr
    assert not Path("out/.cellpace-new").exists()


@pytest.mark.slow
@pytest.mark.parametrize("command", [["run", "train"], ["sweep", "train", "--vary", "seed=1,2"]])
def test_a_folder_that_cannot_be_written(earlier, command):
    Path("out").chmod(0o555)
    run = subprocess.run(
        without_privileges([*COMMAND, *command, "--out", "out"]), capture_output=True, text=True
    )
    Path("out").chmod(0o755)
    assert run.returncode == 2
    assert run.stderr.count("\n") == 1
    assert "Permission denied" in run.stderr


def test_a_model_that_fails_late(earlier, cli):
    write("late.py", FAILS_AT_3000_S)
    scenario = write("s.toml", (ROOT / "scenarios/builtin/linear.toml").read_text())
    changes = ["--set", "ues.0.mobility={kind='late.py:Late'}", "--set", "duration_s=4000"]
    status, _, message = cli("run", scenario, *changes, "--out", "out")
    assert status == 2
    assert "ZeroDivisionError" in message
