"""What skipping cells saves and what it costs, on the same sites, shadowing and trips."""

from pathlib import Path

import pandas as pd

import cellpace

skipping = cellpace.load(Path(__file__).with_name("skip.toml")).to_dict()
same_radio = {key: value for key, value in skipping["handover"].items() if key != "policy"}
a3 = skipping | {"handover": same_radio | {"kind": "a3"}}

scores = {}
for name, scenario in {"a3": a3, "skip": skipping}.items():
    result = cellpace.run(scenario)
    totals = result.summary["totals"]
    scores[name] = {
        "handovers_per_hour": totals["handovers_per_hour"],
        "failures_per_hour": totals["failures_per_hour"],
        "mean_sinr_db": result.signals["sinr_db"].mean(),
    }
table = pd.DataFrame(scores).round(1)
print(table)
