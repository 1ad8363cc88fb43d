"""A sweep over handover keys opens with the handover outcomes."""

from pathlib import Path

import pandas as pd
import pytest
import tomli_w
from helpers import keys, poisson, straight, write

import cellpace
from reports.figures.trade_off import trade_off_figure

GROUPS = [{"name": f"{kmh} km/h", "count": 3, "mobility": straight(kmh)} for kmh in (30, 120)]
SCENARIO = keys(layout=poisson(200, 2000), handover={"kind": "a3", "load": 0.2}) | {"ues": GROUPS}


def test_outcomes_are_those_of_each_group_pooled_over_the_replications():
    result = cellpace.sweep(SCENARIO, {"handover.ttt_ms": [40, 480]}, replications=2, jobs=1)
    runs = result.by_group.groupby(["handover.ttt_ms", "group"], sort=False).sum(numeric_only=True)
    failures = runs["handover_failures"] + runs["radio_link_failures"]
    assert list(result.outcomes["failures_per_hour"]) == pytest.approx(
        list(3600 * failures / runs["ue_seconds"])
    )
    page = result._repr_html_()
    assert page.index("120 km/h") < page.index("the fewest failures at ttt_ms = 40")
    assert page.index("the fewest ping-pongs at ttt_ms = 480") < page.index("RMSE")


@pytest.mark.parametrize(
    ("kinds", "left_out"), [(["nearest", "a3"], "nearest"), (["a3", "idle"], "a3")]
)
def test_the_opening_names_a_point_that_lacks_its_scores(kinds, left_out):
    rule = {"kind": "a3", "failures": False} if "idle" in kinds else {"kind": "a3"}
    sweep = cellpace.sweep(SCENARIO | {"handover": rule}, {"handover.kind": kinds}, jobs=1)
    page = sweep._repr_html_()
    assert "at every point." not in page
    assert f"for lack of these scores: kind = {left_out}." in page


def test_where_nothing_can_fail_it_is_not_about_failures():
    scenario = SCENARIO | {"handover": {"kind": "a3", "failures": False, "steer": "truth"}}
    scenario["handover"]["ttt_ms"] = {"low": 40, "medium": 40, "high": 40}
    page = cellpace.sweep(scenario, {"handover.ttt_ms.high": [40, 480]}, jobs=1)._repr_html_()
    assert "no point beats ttt_ms.high = 480" in page
    assert " failures and " not in page


def test_other_sweeps_still_open_with_the_errors():
    by_density = cellpace.sweep(SCENARIO, {"layout.density_per_km2": [100, 200]}, jobs=1)
    assert "fewest" not in by_density._repr_html_()
    without_radio = cellpace.sweep(SCENARIO, {"handover": ["nearest"]}, jobs=1)
    assert without_radio.outcomes.empty and "RMSE" in without_radio._repr_html_()


@pytest.mark.parametrize(
    ("vary", "opening"),
    [
        (["handover.kind=a3,cho", "handover.load=0.1,0.5"], "failures"),
        (["handover.kind=idle", "handover.t_reselection_s=1,4"], "reselections per UE and hour"),
        (['handover="nearest","a3","idle"', "seed=1,2"], "time in outage"),
    ],
)
def test_the_page_opens_with_the_trade_off(vary, opening, cli, no_figures):
    write("town.toml", tomli_w.dumps(SCENARIO))
    flags = [word for each in vary for word in ("--vary", each)]
    status, output, _ = cli("sweep", "town.toml", *flags, "--jobs", 1, "--out", "out")
    assert status == 0
    assert opening in output.partition("RMSE")[0]
    page = Path("out/report.html").read_text("utf-8")
    assert page.index("figures/trade-off.pdf") < page.index("Handover outcomes")
    assert set(pd.read_csv("out/outcomes.csv")["group"]) == {"30 km/h", "120 km/h"}


def test_the_legend_of_the_trade_off_fits_its_figure():
    grid = {
        "handover.ttt_ms": [40, 480],
        "handover.kind": ["a3", "cho"],
        "handover.hysteresis_db": [1, 3],
    }
    sweep = cellpace.sweep(SCENARIO | {"ues": GROUPS[:1]}, grid, jobs=1)
    figure, _ = trade_off_figure(sweep.outcomes, list(grid))
    figure.draw_without_rendering()
    assert figure.legends[0].get_window_extent().width <= figure.bbox.width
