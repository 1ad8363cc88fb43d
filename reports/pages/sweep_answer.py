"""What a sweep found, in two or three sentences. `keys` are the scenario keys that it varies."""

from collections.abc import Sequence

import pandas as pd

from reports.scores.targets import IN_WORDS

RMSE = "rmse_own_kmh"
FAILURES = "failures_per_hour"


def sweep_answer(means: pd.DataFrame, keys: Sequence[str]) -> list[str]:
    """The paragraphs of the answer, from the rows of `means.csv`."""
    sentences = []
    scored = means.dropna(subset=RMSE)
    if len(scored):
        sentences += _of_errors(scored, keys)
    if FAILURES in means and means[FAILURES].notna().any():
        sentences.append(f"Failures per UE and hour {_extremes(means, FAILURES, keys)}.")
    return [" ".join(sentences) or "No estimator gave a speed that could be scored."]


def _of_errors(scored: pd.DataFrame, keys: Sequence[str]) -> list[str]:
    points = scored.groupby(list(keys), sort=False)
    wins = scored.loc[points[RMSE].idxmin(), "estimator"].value_counts()
    best = wins.index[0]
    own_rows = scored[scored["estimator"] == best]
    target = IN_WORDS[own_rows["target"].iloc[0]]
    span = f"For '{best}', RMSEs in km/h against {target} {_extremes(own_rows, RMSE, keys)}."
    if scored["estimator"].nunique() == 1 or points[RMSE].size().max() == 1:
        return [span]
    winner = f"'{best}' has the lowest RMSE at {wins.iloc[0]} of {points.ngroups} points"
    if (own_rows["answered"] < 1).any():
        winner += ", but leaves some windows unanswered"
    return [f"{winner}.", span]


def _extremes(rows: pd.DataFrame, score: str, keys: Sequence[str]) -> str:
    lowest = rows.loc[rows[score].idxmin()]
    highest = rows.loc[rows[score].idxmax()]
    if lowest[score] == highest[score]:
        return f"are {lowest[score]:,.1f} throughout"
    return (
        f"run from {lowest[score]:,.1f} ({_point(lowest, keys)}) "
        f"to {highest[score]:,.1f} ({_point(highest, keys)})"
    )


def _point(row: pd.Series, keys: Sequence[str]) -> str:
    names = short_names(keys)
    return ", ".join(f"{name} = {row[key]}" for name, key in zip(names, keys, strict=True))


def short_names(keys: Sequence[str]) -> list[str]:
    """Each key's last part, unless two keys share that."""
    names = [key.rpartition(".")[2] for key in keys]
    return names if len(set(names)) == len(names) else list(keys)
