"""Programs and results of every release stay good."""

import json

import pytest
import released
from helpers import ROOT, keys, poisson

import scenarios

RELEASES = {
    path.parent.name: json.loads(path.read_text())
    for path in sorted(ROOT.glob("tests/format-*/released.json"))
}
RELEASED = RELEASES["format-1"]


def accepts(arguments, earlier_arguments):
    """Whether every call that fitted the earlier arguments still fits."""
    by_name = {argument.strip("*="): argument for argument in arguments}
    for place, earlier in enumerate(earlier_arguments):
        now = by_name.pop(earlier.strip("*="), None)
        if now is None or (earlier.endswith("=") and not now.endswith("=")):
            return False
        if not earlier.startswith("*") and (now.startswith("*") or arguments[place] != now):
            return False
    return all(added.endswith("=") for added in by_name.values())


@pytest.mark.parametrize("release", RELEASES)
def test_every_name_member_and_argument_is_still_there(release):
    surface = released.python_surface()
    broken = {
        name: (earlier, surface.get(name))
        for name, earlier in RELEASES[release]["python"].items()
        if name not in surface or not accepts(surface[name], earlier)
    }
    assert not broken


@pytest.mark.parametrize("release", RELEASES)
def test_every_command_and_flag_is_still_there(release):
    flags = released.flags()
    for command, earlier in RELEASES[release]["flags"].items():
        assert set(earlier) <= set(flags[command])


@pytest.mark.parametrize("run", RELEASED["outcomes"])
def test_built_in_scenarios_give_the_same_handovers_and_counts(run):
    name, seed = run.split()
    expected = pytest.approx(RELEASED["outcomes"][run], rel=0, abs=1e-3)
    assert released.outcome(name, int(seed)) == expected


@pytest.mark.slow
@pytest.mark.parametrize(
    ("rule", "per_hour"),
    [
        ({}, {"handovers": 1927.2, "failures": 290.4, "ping_pongs": 201.8}),
        (
            {"measurement_error_db": 2, "filter_k": 4, "macro": {}},
            {"handovers": 1139.5, "failures": 556.1, "ping_pongs": 79.9},
        ),
    ],
)
def test_a3_gives_the_released_rates_within_sampling_error(rule, per_hour):
    """The rates are the release's on these very trips."""
    rule = {"kind": "a3", "load": 0.2} | rule
    scenario = keys(layout=poisson(200, 200_000), count=400, duration_s=300, handover=rule)
    totals = scenarios.run(scenario, jobs=1).summary["totals"]
    for events, released_rate in per_hour.items():
        lowest, highest = totals[f"{events}_per_hour_ci"]
        assert lowest < released_rate < highest
