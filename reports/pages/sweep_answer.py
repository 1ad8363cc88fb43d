"""What a sweep found, in two or three sentences. `keys` are the scenario keys that it varies."""

from collections.abc import Sequence

import pandas as pd

from reports.pages import scoreboard
from reports.scores.targets import IN_WORDS, common_rmse
from reports.scores.trade_off import Stake, are_all_idle, sweeps_trade_off

MOST_GROUPS = 4
RMSE = scoreboard.RMSE.key
FAILURES = scoreboard.FAILURES_PER_HOUR.key


def is_about_handovers(outcomes: pd.DataFrame, keys: Sequence[str]) -> bool:
    """Whether a sweep varies the rule or its steering, and has outcomes to show for that."""
    is_varied = any(key.split(".")[0] == "handover" or key.endswith(".steer") for key in keys)
    return is_varied and not outcomes.empty


def sweep_answer(means: pd.DataFrame, outcomes: pd.DataFrame, keys: Sequence[str]) -> list[str]:
    """The paragraphs of the answer, from the rows of `means.csv` and `outcomes.csv`."""
    scored = means.dropna(subset=RMSE)
    sentences = _of_errors(scored, keys) if len(scored) else []
    if is_about_handovers(outcomes, keys):
        of_errors = [" ".join(sentences)] if sentences else []
        return [*_of_outcomes(outcomes, keys), *of_errors]
    if FAILURES in means and means[FAILURES].notna().any() and not are_all_idle(outcomes):
        sentences.append(f"Failures per UE and hour {_extremes(means, FAILURES, keys)}.")
    return [" ".join(sentences) or "No estimator gave a speed that could be scored."]


def _of_outcomes(outcomes: pd.DataFrame, keys: Sequence[str]) -> list[str]:
    """A paragraph for each group, those that suffer most first."""
    harm, cost = sweeps_trade_off(outcomes)
    scored = outcomes.dropna(subset=[harm.key, cost.key])
    by_group = scored.groupby("group", sort=False)
    ranked = by_group[harm.key].max().sort_values(ascending=False, kind="stable").index
    paragraphs = [
        f"'{group}': {_of_trade_off(by_group.get_group(group), keys, harm, cost)}"
        for group in ranked[:MOST_GROUPS]
    ]
    if len(ranked) > MOST_GROUPS:
        paragraphs.append(f"The table has {len(ranked) - MOST_GROUPS:,} more group(s).")
    return paragraphs


def _of_trade_off(rows: pd.DataFrame, keys: Sequence[str], harm: Stake, cost: Stake) -> str:
    """The point that is best in each of the two scores, and what the other is there."""

    def both(row: pd.Series) -> str:
        words = harm.words if harm.is_share else harm.short_words  # One unit serves two rates.
        return f"{harm.text(row[harm.key])} {words} and {cost.text(row[cost.key])} {cost.words}"

    def both_briefly(row: pd.Series) -> str:
        return f"{_point(row, keys)} ({harm.text(row[harm.key])} and {cost.text(row[cost.key])})"

    least_harm = rows.sort_values([harm.key, cost.key], kind="stable").iloc[0]
    least_cost = rows.sort_values([cost.key, harm.key], kind="stable").iloc[0]
    if len(rows.drop_duplicates([harm.key, cost.key])) == 1:
        return f"{both(least_harm)} at every point."
    if least_harm.name == least_cost.name:
        return f"no point beats {_point(least_harm, keys)}: {both(least_harm)}."
    text = (
        f"{harm.lowest} at {_point(least_harm, keys)} ({both(least_harm)}), and {cost.lowest} at "
        f"{both_briefly(least_cost)}."
    )
    least_sum = rows.loc[(rows[harm.key] + rows[cost.key]).idxmin()]
    if not harm.is_share and least_sum.name not in (least_harm.name, least_cost.name):
        text += f" Their sum is lowest at {both_briefly(least_sum)}."
    return text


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
