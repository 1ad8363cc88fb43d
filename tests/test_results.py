import csv
import pickle
import re
import shutil
from pathlib import Path

import pandas as pd
import pytest
from helpers import ROOT, contents, keys, write

import reports
import scenarios
from estimators import InputError
from reports.storage import folder

FIXTURES = ROOT / "tests" / "format-1"


def test_the_train_folder_has_the_designs_files_and_repeats_itself(cli):
    status, printed, _ = cli("run", "train")
    assert status == 0 and "12 s" in printed and "30 s" in printed
    headers = {
        name: Path(f"results/train/{name}.csv").read_text().partition("\n")[0]
        for name in ("trace", "handovers", "sites")
    }
    assert headers == {
        "trace": "ue,estimator,t_start_s,t_s,handovers,est_kmh,est_lo_kmh,est_hi_kmh,state,"
        "true_kmh,true_now_kmh,true_state",
        "handovers": "ue,t_s,from_cell,to_cell,x_m,y_m",
        "sites": "cell,x_m,y_m",
    }
    assert not re.search(
        r"""(src|href)=["'](?!data:)""", Path("results/train/report.html").read_text()
    )
    stored, again = (
        reports.open_result("results/train"),
        scenarios.run("results/train/scenario.toml"),
    )
    for table in ("trace", "handovers", "sites", "ues", "metrics"):
        pd.testing.assert_frame_equal(getattr(stored, table), getattr(again, table))
    before = contents("results/train")
    shutil.rmtree("results/train/figures")
    assert cli("report", "results/train")[0] == 0
    assert contents("results/train") == before


def stage(files, kind="result"):
    with folder.staged(Path("out"), kind) as new:
        for name, text in files.items():
            write(new / name, text)


def test_only_our_own_files_are_replaced_or_removed():
    stage({"trace.csv": "1", "figures/old.png": "1", "edited.csv": "1"})
    for name in ("notes.txt", "figures/mine.png", "edited.csv"):
        write(f"out/{name}", "the user's")
    stage({"trace.csv": "2"})
    assert contents("out").keys() == {"trace.csv", "notes.txt", "figures/mine.png", "edited.csv"}
    before = contents("out")
    with pytest.raises(InputError, match="notes.txt was not written by cellpace"):
        stage({"trace.csv": "3", "notes.txt": "3"})
    with pytest.raises(InputError, match="holds a result"):
        stage({"sweep.csv": "3"}, "sweep")
    with folder.locked(Path("out")), pytest.raises(InputError, match="another cellpace process"):
        stage({"trace.csv": "3"})
    assert contents("out") == before


def test_a_move_that_was_cut_short_is_finished_by_the_next_reader(monkeypatch):
    stage({"a": "old", "b": "old"})
    replace = Path.replace

    def die_at_b(path, target):
        if path.name == "b":
            raise SystemExit
        return replace(path, target)

    with monkeypatch.context() as patch, pytest.raises(SystemExit):
        patch.setattr(Path, "replace", die_at_b)
        stage({"a": "new", "b": "new"})
    folder.finish_pending(Path("out"))
    assert Path("out/a").read_text() == Path("out/b").read_text() == "new"


def test_users_text_stays_text(cli):
    names = ["<script>alert(1)</script>", "=1+1", "$x^$", "[bold]_a,'\"b"]
    sites = write("sites.csv", "id,x,y\n=A1,0,0\n@b,90,0\n</script>,0,90\n'q,90,90\n")
    scenario = keys(
        layout={"kind": "file", "path": str(sites)},
        estimators=[{"kind": "count", "name": name} for name in names],
    )
    scenario["ues"] = [scenario["ues"][0] | {"name": name} for name in names]
    scenarios.run(scenario).save("out")
    assert "<script>alert" not in Path("out/report.html").read_text()
    for path in Path("out").glob("*.csv"):
        assert not any(
            field.startswith(("=", "@")) for row in csv.reader(path.open()) for field in row
        )
    result = reports.open_result("out")
    assert list(result.trace["estimator"].unique()) == names
    assert list(result.sites["cell"]) == ["=A1", "@b", "</script>", "'q"]
    assert all(name in cli("report", "out")[1] for name in names[2:])


def test_a_scenario_of_format_1_gives_its_stored_result():
    stored, again = (
        reports.open_result(FIXTURES / "result"),
        scenarios.run(FIXTURES / "scenario.toml"),
    )
    pd.testing.assert_frame_equal(again.handovers, stored.handovers, atol=1e-5)
    pd.testing.assert_frame_equal(again.trace, stored.trace, atol=1e-5)


def test_a_result_folder_of_format_1_opens_whole():
    result = reports.report(shutil.copytree(FIXTURES / "result", "old"))
    assert (len(result.trace), len(result.handovers)) == (
        result.metrics["windows"].sum(),
        result.summary["handovers"],
    )
    assert (
        len(result.ues) == 2
        and len(result.sites) == 16
        and "replay-data" in Path("old/report.html").read_text()
    )
    assert list(result.group_metrics["answered"]) == [1, 1] and "format 1" in result.notes[-1]
    assert scenarios.load("old").estimators[0].step_s == 6


def test_a_calibration_model_of_format_1_gives_its_stored_estimates():
    found = scenarios.estimate(FIXTURES / "result", model=FIXTURES / "model.json").trace
    assert list(found["est_kmh"]) == pytest.approx(
        list(pd.read_csv(FIXTURES / "model-estimates.csv")["est_kmh"])
    )


def test_a_result_can_be_pickled_and_never_reads_another_runs_tables():
    result = scenarios.run(keys())
    assert pickle.loads(pickle.dumps(result)).trace.equals(result.trace)
    opened = reports.open_result(shutil.copytree(FIXTURES / "result", "out"))
    result.save("out")
    with pytest.raises(InputError, match="another run"):
        len(opened.trace)
