"""What a sweep found, in two or three sentences. `keys` are the scenario keys that it varies."""

from collections.abc import Sequence

import pandas as pd

from reports.pages import scoreboard
from reports.scores.targets import IN_WORDS, common_rmse

RMSE = scoreboard.RMSE.key
FAILURES = scoreboard.FAILURES_PER_HOUR.key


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
    if points[RMSE].size().max() == 1:  # No point has two estimators to compare.
        return [_span(scored, keys)]
    key, target = common_rmse(list(scored["target"]))
    is_lowest = scored[key] == points[key].transform("min")
    wins = scored.loc[is_lowest, "estimator"].value_counts()
    best = wins.index[0]
    own_rows = scored[scored["estimator"] == best]
    share = f"{wins.iloc[0]} of {points.ngroups} points"
    winner = f"Against {IN_WORDS[target]}, '{best}' has the lowest RMSE at {share}"
    if is_lowest.sum() > points.ngroups:
        winner += ", ties included"
    if (own_rows["answered"] < 1).any():
        winner += ", but leaves some windows unanswered"
    return [f"{winner}.", _span(own_rows, keys)]


def _span(rows: pd.DataFrame, keys: Sequence[str]) -> str:
    names = rows["estimator"].unique()
    targets = rows["target"].unique()
    whose = f"The RMSEs of '{names[0]}'" if len(names) == 1 else "The RMSEs"
    target = IN_WORDS[targets[0]] if len(targets) == 1 else "what each estimator aims at"
    return f"{whose}, in km/h against {target}, {_extremes(rows, RMSE, keys)}."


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
