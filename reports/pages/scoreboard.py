"""A summary's scores as tables of text, for the terminal and the page alike."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

MOST_ROWS = 200
MISSING = "–"


class TextTable(NamedTuple):
    header: list[str]
    rows: list[list[str]]
    labels: int = 1  # How many columns on the left hold names.


class Column(NamedTuple):
    key: str
    title: str
    spec: str


_WINDOWS = Column("windows", "windows", ",d")
_ANSWERED = Column("answered", "answered", ".1%")
_BIAS, _RMSE = Column("bias_kmh", "bias km/h", "+z.1f"), Column("rmse_kmh", "RMSE km/h", ".1f")
_RMSE_NOW, _DETECT = (
    Column("rmse_now_kmh", "RMSE vs now", ".1f"),
    Column("p_detect", "P detect", ".3f"),
)
_CONSTANT = Column("constant_rmse_kmh", "constant answer RMSE", ".1f")

MAIN = (_WINDOWS, _ANSWERED, _BIAS, _RMSE, _RMSE_NOW, _DETECT)
FOR_LOGS = (_WINDOWS, _ANSWERED, _BIAS, _RMSE, _CONSTANT, _DETECT)
WITHOUT_TRUTH = (
    _WINDOWS,
    _ANSWERED,
    Column("mean_handovers", "handovers a window", ".2f"),
    Column("mean_est_kmh", "mean km/h", ".1f"),
)
SPEED = (
    *MAIN[:-1],
    Column("coverage", "90% interval covers", ".2f"),
    Column("coverage_now", "covers now", ".2f"),
    Column("crlb_std_kmh", "bound km/h", ".1f"),
    _CONSTANT,
)
STATE = (
    _ANSWERED,
    _DETECT,
    Column("p_false_alarm", "P false alarm", ".3f"),
    Column("p_detect_now", "P detect now", ".3f"),
    Column("state_changes", "changes of state", ",d"),
    Column("state_changes_detected", "detected", ",d"),
    Column("detection_delay_s", "after s", ".1f"),
)
RADIO = (
    Column("handovers_per_hour", "handovers/h", ",.0f"),
    Column("failures_per_hour", "failures/h", ",.1f"),
    Column("ping_pongs_per_hour", "ping-pongs/h", ",.1f"),
    Column("handover_failure_rate", "HO failure rate", ".3f"),
    Column("ping_pong_rate", "ping-pong rate", ".3f"),
    Column("time_of_stay_s", "mean stay s", ".1f"),
)


def cell(scores: Mapping[str, Any], column: Column) -> str:
    """A value, and on a second line its confidence interval."""
    value, interval = scores.get(column.key), scores.get(f"{column.key}_ci")
    if value is None:
        return MISSING
    if column is _ANSWERED and value < 1:
        value = min(value, 0.999)  # Never shown as 100%.
    return format(value, column.spec) + (
        f"\n{interval[0]:{column.spec}} to {interval[1]:{column.spec}}" if interval else ""
    )


def table(
    labels: Sequence[str],
    entries: Sequence[tuple[Sequence[str], Mapping[str, Any]]],
    columns: Sequence[Column],
) -> TextTable:
    used = [
        column
        for column in columns
        if any(scores.get(column.key) is not None for _, scores in entries)
    ]
    if all(scores.get(_ANSWERED.key) in (1, None) for _, scores in entries):
        used = [column for column in used if column is not _ANSWERED]
    rows = [
        [*names, *(cell(scores, column) for column in used)]
        for names, scores in entries[:MOST_ROWS]
    ]
    if len(entries) > MOST_ROWS:
        rows.append(
            [f"{len(entries) - MOST_ROWS:,} more in summary.json"] + [""] * (len(rows[0]) - 1)
        )
    return TextTable([*labels, *(column.title for column in used)], rows, len(labels))


def has_truth(summary: Mapping[str, Any]) -> bool:
    return any(scores["mean_true_kmh"] is not None for scores in summary["estimators"].values())


def estimator_table(summary: Mapping[str, Any], columns: Sequence[Column]) -> TextTable:
    entries = [([name], scores) for name, scores in summary["estimators"].items()]
    return table(["estimator"], entries, columns if has_truth(summary) else WITHOUT_TRUTH)


def group_table(summary: Mapping[str, Any], columns: Sequence[Column]) -> TextTable | None:
    if len(summary["groups"]) < 2:
        return None
    entries = [
        ([group, name], scores["groups"][group])
        for group in summary["groups"]
        for name, scores in summary["estimators"].items()
    ]
    return table(["group", "estimator"], entries, columns if has_truth(summary) else WITHOUT_TRUTH)


def radio_table(summary: Mapping[str, Any], columns: Sequence[Column] = RADIO) -> TextTable | None:
    entries = [
        ([group], scores) for group, scores in summary["groups"].items() if "ping_pongs" in scores
    ]
    return table(["group"], entries, columns) if entries else None


def headline(summary: Mapping[str, Any]) -> str:
    parts = [
        f"{summary['ues']:,} UE{'s' * (summary['ues'] != 1)}",
        f"{summary['handovers']:,} handovers",
    ]
    if network := summary["network"]:
        parts += [
            f"{network['density_per_km2']:,.5g} sites/km² ({network['layout']})",
            f"seed {summary['seed']}",
        ]
    return ", ".join(parts)
