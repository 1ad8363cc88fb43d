"""Print the table of docs/states.md: how often each detector calls a phone slow.

    python benchmarks/low_mobility.py FOLDER

FOLDER holds `dortmund`, `driving` and `static` (both Cork); docs/real-drives.md says where they
come from. Every second day or campaign is judged with a model of the others, and the other way
round. The parked phones get a model of all Cork drives. It takes about a minute.
"""

import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import pandas as pd
from real_drives import cork_day, dortmund_campaign

import cellpace

WINDOW_S = 60
STEP_S = 10
LOW_KMH = 40
RELAXING = [(6, 10), (3, 5), (12, 30)]  # S in dB, and T in s.
LOW_MOBILITY = [
    {
        "name": f"`low_mobility`, {delta_db} dB, {delta_s} s",
        "kind": "low_mobility",
        "s_search_delta_db": delta_db,
        "t_search_delta_s": delta_s,
    }
    for delta_db, delta_s in RELAXING
]


def named(*kinds: str) -> list[dict[str, Any]]:
    return [{"name": f"`{kind}`", "kind": kind} for kind in kinds]


def simulated() -> pd.DataFrame:
    """The radio of the scenario `idle` with fixed settings, and straight trips."""
    keys = cellpace.load("idle").to_dict()
    keys["handover"]["q_hyst_db"] = 4
    keys["ues"] = [
        {"name": str(kmh), "count": 40, "mobility": {"kind": "linear", "speed_kmh": kmh}}
        for kmh in (0, 4, 20, 60, 120)
    ]
    windows = {"window_s": WINDOW_S, "step_s": STEP_S}
    estimators = [*LOW_MOBILITY, *named("3gpp", "count", "signal")]
    keys["estimators"] = [each | windows for each in estimators]
    trace = cellpace.run(keys, seed=2).trace
    return trace.assign(data="Simulated", is_parked=trace["true_kmh"] == 0)


def on_logs(test: list[Path], training: list[Path]) -> pd.DataFrame:
    model = cellpace.calibrate(training, window_s=WINDOW_S)
    result = cellpace.estimate(
        test,
        model=model,
        density_per_km2=model.density_per_km2,
        ping_pong_s=0,  # That density counts them.
        step_s=STEP_S,
        estimators=[*LOW_MOBILITY, *named("3gpp", "count", "signal", "calibrated")],
    )
    return result.trace


def halves(files: list[Path], group_of: Callable[[str], str]) -> Iterator[pd.DataFrame]:
    groups = sorted({group_of(file.name) for file in files})
    for test_groups in (groups[::2], groups[1::2]):
        test = [file for file in files if group_of(file.name) in test_groups]
        yield on_logs(test, [file for file in files if file not in test])


def all_traces(data: Path) -> Iterator[pd.DataFrame]:
    yield simulated()
    cork = sorted((data / "driving").glob("*.csv"))
    parked = on_logs(sorted((data / "static").glob("*.csv")), cork)
    yield parked.assign(data="Cork", is_parked=True)
    for trace in halves(cork, cork_day):
        yield trace.assign(data="Cork", is_parked=False)
    dortmund = sorted((data / "dortmund").glob("*.csv"))
    for trace in halves(dortmund, dortmund_campaign):
        yield trace.assign(data="Dortmund", is_parked=False)


def as_markdown(trace: pd.DataFrame) -> str:
    """Only windows count whose mean speed and last speed are on the same side of the threshold."""
    speeds_kmh = trace[["true_kmh", "true_now_kmh"]]
    classes = {
        "parked": trace["is_parked"],
        "slow": ~trace["is_parked"] & (speeds_kmh <= LOW_KMH).all(axis=1),
        "fast": ~trace["is_parked"] & (speeds_kmh > LOW_KMH).all(axis=1),
    }
    columns = {}
    for data in trace["data"].unique():
        for name, is_of_class in classes.items():
            rows = trace[is_of_class & (trace["data"] == data) & trace["state"].notna()]
            if len(rows):
                is_low = rows["state"] == "low"
                shares = is_low.groupby(rows["estimator"], sort=False).mean()
                columns[f"{data}, {name}"] = shares.map("{:.0%}".format)
    table = pd.concat(columns, axis=1, sort=False).fillna("")
    lines = [f"| Called low | {' | '.join(table)} |", "|---|" + "--:|" * len(columns)]
    lines += [f"| {' | '.join(row)} |" for row in table.itertuples()]
    return "\n".join(lines)


def main() -> None:
    if len(sys.argv) != 2 or not Path(sys.argv[1], "dortmund").is_dir():
        sys.exit(__doc__)
    print(as_markdown(pd.concat(all_traces(Path(sys.argv[1])), ignore_index=True)))


if __name__ == "__main__":
    main()
