"""The cache of compiled kernels."""

import errno
import os
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from helpers import COMMAND, ROOT, without_privileges, write

pytestmark = pytest.mark.usefixtures("no_figures")


@pytest.mark.slow
def test_a_change_to_a_kernel_in_another_file_reaches_its_callers():
    shutil.copytree(ROOT / "estimators", "estimators", ignore=shutil.ignore_patterns("__pycache__"))
    head = "from estimators.support.kernels import kernel\n"
    write(
        "estimators/inner.py",
        f"{head}from estimators.limit import LIMIT\n@kernel\ndef inner(): return LIMIT",
    )
    write(
        "estimators/outer.py",
        f"{head}from estimators.inner import inner\n@kernel\ndef outer(): return inner()",
    )
    script = (
        "from estimators.outer import outer; print(outer(), sum(outer.stats.cache_hits.values()))"
    )
    answers = []
    for limit in (1, 1, 22):
        write("estimators/limit.py", f"LIMIT = {limit}")
        answers.append(subprocess.check_output([sys.executable, "-c", script], text=True).strip())
    assert answers == ["1 0", "1 1", "22 0"]
    assert len(list(Path("estimators").rglob("outer.*.nbi"))) == 1


@pytest.mark.slow
def test_a_read_only_install_with_no_home_still_runs(tmp_path):
    for package in ("cellpace", "estimators", "simulator", "reports", "scenarios"):
        shutil.copytree(
            ROOT / package, f"install/{package}", ignore=shutil.ignore_patterns("__pycache__")
        )
    subprocess.run(["chmod", "-R", "a-w", "install"], check=True)
    environment = {
        "PATH": os.environ["PATH"],
        "HOME": str(tmp_path / "install"),
        "PYTHONPATH": str(tmp_path / "install"),
    }
    run = subprocess.run(
        without_privileges([*COMMAND, "run", "train"]),
        env=environment,
        capture_output=True,
        text=True,
    )
    subprocess.run(["chmod", "-R", "u+w", "install"], check=True)
    assert run.returncode == 0, run.stderr
    assert Path("results/train/report.html").exists()
    assert not list(Path("install").rglob("*.nbi"))


@pytest.mark.parametrize("fault", ["*.nbi", "*.nbc", "full"])
def test_a_damaged_or_full_cache_only_costs_time(fault, monkeypatch):
    def fail(*arguments):
        raise OSError(errno.ENOSPC, "No space left on device")

    def compiled_anew():
        module = runpy.run_path(str(source))
        assert module["answer"]() == 42
        return not module["answer"].stats.cache_hits

    source = write(
        "sum.py", "from estimators.support.kernels import kernel\n@kernel\ndef answer(): return 42"
    )
    if fault == "full":
        monkeypatch.setattr("numba.core.caching.IndexDataCacheFile._open_for_write", fail)
        assert compiled_anew() and compiled_anew()
        return
    assert compiled_anew()
    (path,) = Path().rglob(fault)
    path.write_bytes(path.read_bytes()[:40])
    assert [compiled_anew(), compiled_anew()] == [True, False]
