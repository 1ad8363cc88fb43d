"""A summary's scores as tables of text, for the terminal and the page alike."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

MOST_ROWS = 200
MISSING = "–"


class TextTable(NamedTuple):
    """A second line in a field is small print: pages show it, and the terminal leaves it out."""

    header: list[str]
    rows: list[list[str]]
    labels: int = 1  # How many columns on the left hold names.


class Column(NamedTuple):
    key: str  # Of the score in the summary.
    title: str
    number_format: str


class Row(NamedTuple):
    names: Sequence[str]
    scores: Mapping[str, Any]


WINDOWS = Column("windows", "windows", ",d")
ANSWERED = Column("answered", "answered", ".1%")
BIAS = Column("bias_kmh", "bias km/h", "+z.1f")
RMSE = Column("rmse_kmh", "RMSE km/h", ".1f")
RMSE_NOW = Column("rmse_now_kmh", "RMSE vs now", ".1f")
CONSTANT_RMSE = Column("constant_rmse_kmh", "constant answer RMSE", ".1f")
DETECTION = Column("p_detect", "P detect", ".3f")
DELAY = Column("detection_delay_s", "after s", ".1f")
HANDOVERS_PER_HOUR = Column("handovers_per_hour", "handovers/h", ",.0f")
FAILURES_PER_HOUR = Column("failures_per_hour", "failures/h", ",.1f")
PING_PONGS_PER_HOUR = Column("ping_pongs_per_hour", "ping-pongs/h", ",.1f")

# The terminal's tables.
MAIN = (WINDOWS, ANSWERED, BIAS, RMSE, RMSE_NOW, DETECTION)
FOR_LOGS = (WINDOWS, ANSWERED, BIAS, RMSE, CONSTANT_RMSE, DETECTION)
RADIO_MAIN = (HANDOVERS_PER_HOUR, FAILURES_PER_HOUR, PING_PONGS_PER_HOUR)

# The page's tables.
SPEED = (
    WINDOWS,
    ANSWERED,
    BIAS,
    RMSE,
    RMSE_NOW,
    Column("coverage", "90% interval covers", ".2f"),
    Column("coverage_now", "covers now", ".2f"),
    Column("crlb_std_kmh", "bound km/h", ".1f"),
    CONSTANT_RMSE,
)
STATE = (
    ANSWERED,
    DETECTION,
    Column("p_false_alarm", "P false alarm", ".3f"),
    Column("p_detect_now", "P detect now", ".3f"),
    Column("state_changes", "changes of state", ",d"),
    Column("state_changes_detected", "detected", ",d"),
    DELAY,
)
RADIO = (
    *RADIO_MAIN,
    Column("handover_failure_rate", "HO failure rate", ".3f"),
    Column("ping_pong_rate", "ping-pong rate", ".3f"),
    Column("short_stay_rate", "short-stay rate", ".3f"),
    Column("time_of_stay_s", "mean stay s", ".1f"),
)

# In both places, for logs that hold no true speed.
WITHOUT_TRUTH = (
    WINDOWS,
    ANSWERED,
    Column("mean_handovers", "handovers a window", ".2f"),
    Column("mean_est_kmh", "mean km/h", ".1f"),
)

EXPLANATIONS = {
    RMSE: "Errors are against the window's mean speed.",
    RMSE_NOW: "“Now” is against the speed at the window's end.",
    DELAY: "“After” is the mean time until a change of state shows.",
    CONSTANT_RMSE: "The “constant answer” is always the mean speed.",
}
SMALL_PRINT = "The small figures are 95% confidence intervals, which allow for overlapping windows."


def headline(summary: Mapping[str, Any]) -> str:
    """The size of a run, in one line."""
    noun = "UE" if summary["ues"] == 1 else "UEs"
    parts = [f"{summary['ues']:,} {noun}", f"{summary['handovers']:,} handovers"]
    network = summary["network"]
    if network:
        parts.append(f"{_sites_in_words(network)} ({network['layout']})")
        parts.append(f"seed {summary['seed']}")
    return ", ".join(parts)


def _sites_in_words(network: Mapping[str, Any]) -> str:
    if network.get("line_spacing_m"):
        words = f"a site each {network['line_spacing_m']:,.0f} m of a line"
    else:
        words = f"{network['density_per_km2']:,.5g} sites/km²"
    cells_per_site = network.get("cells", 0) / network["sites"]
    return f"{words} with {cells_per_site:.3g} sectors" if cells_per_site > 1 else words


def has_truth(summary: Mapping[str, Any]) -> bool:
    return any(scores["mean_true_kmh"] is not None for scores in summary["estimators"].values())


def estimator_table(summary: Mapping[str, Any], columns: Sequence[Column]) -> TextTable:
    """A row for each estimator."""
    rows = [Row([name], scores) for name, scores in summary["estimators"].items()]
    return score_table(["estimator"], rows, columns if has_truth(summary) else WITHOUT_TRUTH)


def group_table(summary: Mapping[str, Any], columns: Sequence[Column]) -> TextTable | None:
    """A row for each group and estimator, or None if there is only one group."""
    if len(summary["groups"]) < 2:
        return None
    rows = []
    for group in summary["groups"]:
        for estimator, scores in summary["estimators"].items():
            rows.append(Row([group, estimator], scores["groups"][group]))
    if not has_truth(summary):
        columns = WITHOUT_TRUTH
    return score_table(["group", "estimator"], rows, columns)


def radio_table(summary: Mapping[str, Any], columns: Sequence[Column] = RADIO) -> TextTable | None:
    """Each group's handover outcomes, or None under a rule that has none."""
    rows = []
    for group, scores in summary["groups"].items():
        if "ping_pongs" in scores:
            rows.append(Row([group], scores))
    return score_table(["group"], rows, columns) if rows else None


def score_table(labels: Sequence[str], rows: Sequence[Row], columns: Sequence[Column]) -> TextTable:
    """`labels` are the titles over each row's names. Columns with nothing to say are left out."""
    shown = [column for column in columns if _is_informative(column, rows)]
    header = [*labels, *(column.title for column in shown)]
    lines = []
    for row in rows[:MOST_ROWS]:
        fields = [_field(row.scores, column) for column in shown]
        lines.append([*row.names, *fields])
    if len(rows) > MOST_ROWS:
        blanks = [""] * (len(header) - 1)
        lines.append([f"{len(rows) - MOST_ROWS:,} more in summary.json", *blanks])
    return TextTable(header, lines, len(labels))


def footnote(tables: Sequence[TextTable]) -> str:
    """Explain what these tables show, and nothing that they leave out."""
    titles = {title for table in tables for title in table.header}
    sentences = [text for column, text in EXPLANATIONS.items() if column.title in titles]
    if any(_has_small_print(table) for table in tables):
        sentences.append(SMALL_PRINT)
    return " ".join(sentences)


def _has_small_print(table: TextTable) -> bool:
    return any("\n" in field for row in table.rows for field in row[table.labels :])


def _is_informative(column: Column, rows: Sequence[Row]) -> bool:
    values = [row.scores.get(column.key) for row in rows]
    if column is ANSWERED:
        return any(value not in (1, None) for value in values)
    return any(value is not None for value in values)


def _field(scores: Mapping[str, Any], column: Column) -> str:
    """A value, and on a second line its confidence interval."""
    value = scores.get(column.key)
    if value is None:
        return MISSING
    if column is ANSWERED and value < 1:
        value = min(value, 0.999)  # It must not round to 100%.
    text = format(value, column.number_format)
    interval = scores.get(f"{column.key}_ci")
    if not interval:
        return text
    lower, upper = interval
    return f"{text}\n{lower:{column.number_format}} to {upper:{column.number_format}}"
