from pathlib import Path

import matplotlib
import matplotlib.pyplot as plt
import pytest
from hypothesis import HealthCheck, settings

from scenarios.cli import main

DATA = Path(__file__).parents[2] / "shared" / "data"

matplotlib.use("agg")  # No test opens a window.

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=list(HealthCheck),
)
settings.register_profile(
    "thorough", settings.get_profile("seeded"), max_examples=1000, report_multiple_bugs=True
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data():
    if not DATA.is_dir():
        pytest.skip("needs the third-party files in ../shared/data")
    return DATA


@pytest.fixture(autouse=True)
def in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(autouse=True)
def without_open_figures():
    """A doctest or a page's example may have left some."""
    plt.close("all")


@pytest.fixture
def cli(capsys):
    """Run a command in this process. Returns its exit status, output and error output."""

    def call(*arguments):
        with pytest.raises(SystemExit) as stopped:
            main([str(argument) for argument in arguments])
        return stopped.value.code, *capsys.readouterr()

    return call


@pytest.fixture
def no_figures(monkeypatch):
    """Drawing takes most of the time of a small run or sweep."""
    monkeypatch.setattr("reports.pages.page.run_figures", lambda summary, sample_trips: [])
    monkeypatch.setattr("reports.pages.sweep_report.PLOTTED", {})
