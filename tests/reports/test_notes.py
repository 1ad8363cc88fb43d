"""Notes have codes, can be muted, and appear only where they matter."""

import ast
import json
import pickle
import re
from pathlib import Path

import pandas as pd
import pytest
from helpers import ROOT, Fixed, keys, poisson, straight, write

import cellpace
from cellpace import InputError, Note
from estimators.support.errors import suggestion
from estimators.support.note_codes import CODES

pytestmark = pytest.mark.usefixtures("no_figures")

SPARSE = ["linear", "--set", "estimators.0.window_s=1", "--set", "ues.0.count=2"]
TOO_FEW = "too few to count on"


def test_every_code_is_declared_and_used():
    used = set()
    for package in ("estimators", "simulator", "reports", "scenarios"):
        for path in (ROOT / package).rglob("*.py"):
            for node in ast.walk(ast.parse(path.read_bytes())):
                is_note = isinstance(node, ast.Call) and ast.unparse(node.func) in (
                    "remark",
                    "warning",
                )
                if is_note and isinstance(node.args[0], ast.Constant):
                    used.add(node.args[0].value)
    assert used == set(CODES) - {"earlier_release"}


def test_a_note_keeps_its_code_wherever_it_goes():
    result = cellpace.run("linear", {"estimators.0.window_s": 1}, out="out")
    for each in (result, cellpace.open_result("out"), pickle.loads(pickle.dumps(result))):
        (note,) = each.notes
        assert isinstance(note, Note) and isinstance(note, str)
        assert (note.code, note.is_warning) == ("few_handovers", True)
        assert pickle.loads(pickle.dumps(note)).code == note.code


def test_the_notes_of_an_earlier_release_have_a_code_too():
    notes = cellpace.open_result(ROOT / "tests/format-2/result").notes
    assert {note.code for note in notes} == {"earlier_release"}


@pytest.mark.parametrize(
    "muting", [["--mute", "few_handovers"], ["--set", 'mute=["few_handovers"]']]
)
def test_a_muted_note_stays_only_in_the_summary(cli, muting):
    assert f"{TOO_FEW}. Lengthen the window. [few_handovers]" in cli("run", *SPARSE)[1]
    printed = cli("run", *SPARSE, *muting, "--out", "out")[1]
    assert TOO_FEW not in printed + Path("out/report.html").read_text() + cli("report", "out")[1]
    assert cellpace.open_result("out").notes == cellpace.run("out").notes == []
    assert TOO_FEW in json.loads(Path("out/summary.json").read_text())["notes"][0]


def test_the_flag_adds_to_the_scenarios_codes():
    scenario = keys(
        layout=poisson() | {"height_m": 9}, estimators=[{"kind": "count", "window_s": 1}]
    )
    assert len(cellpace.run(scenario).notes) == 2
    assert cellpace.run(scenario | {"mute": "no_effect"}, mute=["few_handovers"]).notes == []


def test_every_command_with_notes_mutes_them(cli):
    pd.DataFrame({"time": range(30), "cell": [1 + t_s // 9 for t_s in range(30)]}).to_csv("log.csv")
    cli("run", *SPARSE, "--out", "run")
    for command in (
        ["sweep", *SPARSE, "--vary", "seed=1", "--jobs", 1],
        ["estimate", "log.csv", "--density", 5],
        ["report", "run"],
    ):
        assert TOO_FEW in cli(*command)[1]
        status, printed, _ = cli(*command, "--mute", "few_handovers")
        assert status == 0 and TOO_FEW not in printed
        status, _, message = cli(*command, "--mute", "few_handover")
        assert status == 2 and "did you mean 'few_handovers'" in message


def test_the_first_runs_of_a_new_user_have_no_notes():
    tutorial = (ROOT / "docs/tutorial.md").read_text("utf-8")
    write("town.toml", re.search(r"(?s)# town.toml\n(.*?)```", tutorial)[1])
    assert cellpace.run("train").notes == []
    assert cellpace.run("train", {"layout.density_per_km2": 200}, seed=7).notes == []
    assert cellpace.run("town.toml", {"duration_s": 60}).notes == []


def test_a_missing_interval_is_a_mark_in_its_table():
    cellpace.run(keys(count=2), out="few")
    cellpace.run(keys(count=30), out="many")
    page = Path("few/report.html").read_text("utf-8")
    assert "<small>†</small>" in page
    assert "† No 95% confidence interval: it takes 8 independent trips" in page
    assert "†" not in Path("many/report.html").read_text("utf-8").partition("<details>")[0]


def test_leaving_the_sites_is_not_said_to_lower_the_estimates():
    grid = [(x_m, y_m) for x_m in range(0, 301, 100) for y_m in range(0, 301, 100)]
    away = straight(60, start_m=(150, 150), heading_deg=0)
    rule = {"kind": "a3", "failures": False}
    result = cellpace.run(keys(away, Fixed(grid), duration_s=300, handover=rule))
    (note,) = [note for note in result.notes if note.code == "left_area"]
    assert result.metrics["bias_kmh"].item() > 0
    assert "too low" not in note


def test_a_list_of_known_names_is_whole_or_says_that_it_is_not():
    with pytest.raises(InputError, match="ttt_ms, tx_power_dbm, vertical_beamwidth_deg$"):
        cellpace.load(keys(handover={"kind": "a3", "§": 1}))
    assert suggestion("§", map(str, range(100))).endswith(" and 40 more")


def test_reestablishments_are_named_apart_from_handovers(cli):
    printed = cli("run", "macro", "--set", 'estimators=["count"]', "--out", "out")[1]
    result = cellpace.open_result("out")
    events = result.handovers["event"].value_counts()
    handovers = events["handover"] + events["ping_pong"]
    words = f"{handovers:,} handovers and {events['reestablishment']:,} re-establishments"
    assert words in printed and words in repr(result)
    assert words in cli("estimate", "out", "--density", 5)[1]
    totals = result.summary["totals"]
    assert result.summary["handovers"] == totals["handovers"] == events.sum()
    per_hour = totals["handovers_per_hour"] + totals["reestablishments_per_hour"]
    assert per_hour == pytest.approx(events.sum() / totals["ue_seconds"] * 3600)
