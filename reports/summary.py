"""The content of `summary.json`."""

import platform
from collections.abc import Mapping, Sequence
from importlib.metadata import version
from typing import Any

import numpy as np

from estimators.theory.exact import Exact
from reports.scores import estimator_scores, group_scores, number
from reports.tally import Tally

FORMAT = 1


def versions() -> dict[str, str]:
    packages = ("cellpace", "simpy", "numpy", "scipy", "numba")
    return {name: version(name) for name in packages} | {"python": platform.python_version()}


def summarise(
    tally: Tally,
    *,
    name: str,
    seed: int | None,
    estimators: Mapping[str, Mapping[str, Any]],
    groups: Sequence[str],
    notes: Sequence[str],
    network: Mapping[str, Any] | None = None,
) -> dict[str, Any]:
    """`estimators` holds each one's settings; with `bound_density_per_km2`, the Cramér-Rao bound applies."""
    by_group = {group: group_scores(tally, [group]) for group in groups}
    scores = {key: {**given, **estimator_scores(tally, key, groups)} for key, given in estimators.items()}
    for entry in scores.values():
        entry["crlb_std_kmh"] = _bound_kmh(entry)
    totals = group_scores(tally, groups)
    if tally.first_exit:
        t_s, ue = tally.first_exit
        notes = [
            *notes,
            f"Warning: {totals['left_area']:,} UE(s) leave the area that the sites cover, first '{ue}' at {t_s:g} s. "
            "Outside it there are few handovers, so estimates there are too low.",
        ]
    return {
        "format": FORMAT,
        "versions": versions(),
        "name": name,
        "seed": seed,
        "thresholds_kmh": list(tally.thresholds_kmh),
        "network": network,
        "ues": totals["ues"],
        "handovers": totals["handovers"],
        "notes": list(dict.fromkeys(notes)),
        "estimators": scores,
        "totals": totals,
        "groups": by_group,
    }


def _bound_kmh(entry: Mapping[str, Any]) -> float | None:
    """The bound's root mean square over the true speeds of the run."""
    by_speed = entry["by_speed"]
    if not (entry.get("bound_density_per_km2") and by_speed["windows"]):
        return None
    bounds = Exact(by_speed["true_kmh"], entry["window_s"], entry["bound_density_per_km2"]).crlb_std_kmh()
    return number(np.sqrt(np.average(bounds**2, weights=by_speed["windows"])))
