import pytest
from helpers import keys, write

import scenarios
from estimators import InputError

GOOD = """duration_s = 60
[layout]
kind = "poisson"
density_per_km2 = 1000
wrap_sites = 2000
[[ues]]
name = "car"
mobility = { kind = "linear", speed_kmh = 60 }
[[estimators]]
kind = "count"
"""


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ("layout.densty_per_km2=5", "'layout.densty_per_km2'; did you mean 'density_per_km2'?"),
        ("layout.density_per_km2=-5", "layout.density_per_km2 must be greater"),
        ("layout.density_per_km2=nan", "layout.density_per_km2 must be a number, not NaN"),
        ("layout.density_per_km2=true", "not true or false"),
        ("layout.kind=poison", "did you mean 'poisson'?"),
        (
            'layout={kind="matern_hardcore", density_per_km2=5, rho=1}',
            "layout.rho must be less than 1",
        ),
        ('layout={kind="file", path="gone.csv"}', "layout.path: no such file"),
        ("estimators.0.window_s=61", "estimators.0.window_s = 61 is longer than the trip"),
        ("estimators.0.windw_s=5", "did you mean 'window_s'?"),
        ("estimators.3.window_s=5", "from 0 to 0"),
        ('estimators=["count", "count"]', "'count' is used twice"),
        ("states.thresholds_kmh=[80, 40]", "states.thresholds_kmh must be positive and rising"),
        ("ues.car.mobility.speed_kmh=fast", "ues.0.mobility.speed_kmh must be a valid number"),
        ("ues.0.mobility.kind=gone.py:Car", "gone.py: no such file"),
        ("ues.0.count=10000000", "too large"),
        ("ues.0.steer=truth", 'set handover.kind = "a3"'),
        ('handover={kind="a3", steer="cont"}', "did you mean 'count'?"),
        ('handover={kind="a3", macro={bias=3}}', "handover.macro.bias'; did you mean 'bias_db'?"),
        ("duration_s=inf", "duration_s must be a finite number"),
        ("format=2", "later cellpace"),
    ],
)
def test_a_bad_scenario_gets_one_message_and_status_2(cli, tmp_path, change, words):
    write("bad.toml", GOOD)
    status, _, message = cli(
        "run",
        "bad.toml",
        "--set",
        change,
        "--set",
        "duration_s=6000" if "count=" in change else "seed=1",
    )
    assert (status, message.count("\n")) == (2, 1)
    assert "bad.toml" in message
    assert words in message
    assert not (tmp_path / "results").exists()


def test_broken_toml_endless_movement_and_unknown_names(cli):
    assert "line 2" in cli("run", write("a.toml", "seed = 1\n[layout\n"))[2]
    assert "duration_s is missing" in cli("run", write("b.toml", GOOD.partition("\n")[2]))[2]
    assert "did you mean 'train'?" in cli("run", "trian")[2]
    with pytest.raises(InputError, match="jobs must be"):
        scenarios.run(keys(), jobs=0)


@pytest.mark.parametrize("name", scenarios.builtin_scenarios())
def test_init_writes_each_built_in_scenario_and_never_overwrites(cli, name):
    assert cli("init", name)[0] == 0
    assert scenarios.load(f"{name}.toml").to_dict() == scenarios.load(name).to_dict()
    assert cli("init", name)[0] == 2


def test_list_names_every_kind_and_explains_one(cli):
    listing = cli("list")[1]
    assert all(kind.name in listing for kind in scenarios.list_kinds())
    assert "macro.bias_db" in cli("list", "a3")[1]


def test_paths_are_relative_to_the_scenario_in_any_encoding():
    write("sub/sites.csv", "x,y\n0,0\n90,0\n0,90\n")
    layout = 'kind = "file"\npath = "sites.csv"'
    text = GOOD.replace(
        'kind = "poisson"\ndensity_per_km2 = 1000\nwrap_sites = 2000', layout
    ).replace("car", "café")
    for encoding in ("utf-8-sig", "utf-16", "cp1252"):
        assert list(scenarios.run(write("sub/s.toml", text, encoding)).ues["ue"]) == ["café/0"]


def test_a_built_in_scenario_takes_paths_from_the_working_folder_and_doubts_a_leftover_density():
    write("sites.csv", "x,y\n0,0\n900,0\n0,900\n")
    result = scenarios.run(
        "linear", {"layout.kind": "file", "layout.path": "sites.csv", "ues.0.count": 1}
    )
    assert "the file's sites have 7.407 per km²" in " ".join(result.summary["notes"])
