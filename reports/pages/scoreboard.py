"""A summary's scores as tables of text, for the terminal and the page alike."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

MISSING = "–"


class TextTable(NamedTuple):
    """A second line in a field is small print: pages show it, and the terminal leaves it out."""

    header: list[str]
    rows: list[list[str]]
    labels: int = 1  # How many columns on the left hold names.
    marked: Collection[int] = ()  # The places of the rows that a page sets off.

    def first(self, count: int) -> "TextTable":
        """With at most so many rows, and then a line that counts the rest."""
        if len(self.rows) <= count:
            return self
        blanks = [""] * (len(self.header) - 1)
        rest = [f"… {len(self.rows) - count:,} more rows", *blanks]
        return self._replace(rows=[*self.rows[:count], rest])


class Column(NamedTuple):
    key: str  # Of the score in the summary.
    title: str
    number_format: str


class Row(NamedTuple):
    names: Sequence[str]
    scores: Mapping[str, Any]


TARGET = Column("target", "estimates", "s")
WINDOWS = Column("windows", "windows", ",d")
ANSWERED = Column("answered", "answered", ".1%")
BIAS = Column("bias_own_kmh", "bias (km/h)", "+z.1f")
RMSE = Column("rmse_own_kmh", "RMSE (km/h)", ".1f")
CONSTANT_RMSE = Column("constant_rmse_own_kmh", "RMSE of a constant answer", ".1f")
COVERAGE = Column("coverage_own", "truth in its 90% interval", ".0%")
DETECTION = Column("p_detect_own", "right state", ".1%")
BOUND = Column("crlb_std_kmh", "Cramér-Rao bound (km/h)", ".1f")
DELAY = Column("detection_delay_s", "detection delay (s)", ".1f")
HANDOVERS_PER_HOUR = Column("handovers_per_hour", "handovers per hour", ",.0f")
FAILURES_PER_HOUR = Column("failures_per_hour", "failures per hour", ",.1f")
PING_PONGS_PER_HOUR = Column("ping_pongs_per_hour", "ping-pongs per hour", ",.1f")

# Each estimator against its own target: in the terminal, in a notebook, and first on a page.
MAIN = (TARGET, WINDOWS, ANSWERED, BIAS, RMSE, DETECTION)
FOR_LOGS = (TARGET, WINDOWS, ANSWERED, BIAS, RMSE, CONSTANT_RMSE, DETECTION)
RADIO_MAIN = (HANDOVERS_PER_HOUR, FAILURES_PER_HOUR, PING_PONGS_PER_HOUR)

# A page's further tables.
AGAINST_WINDOW_MEAN = (
    BIAS._replace(key="bias_kmh"),
    RMSE._replace(key="rmse_kmh"),
    BOUND,
    CONSTANT_RMSE._replace(key="constant_rmse_kmh"),
    COVERAGE._replace(key="coverage"),
    DETECTION._replace(key="p_detect"),
    Column("p_false_alarm", "wrong state (false alarm)", ".1%"),
)
AGAINST_CURRENT_SPEED = (
    BIAS._replace(key="bias_now_kmh"),
    RMSE._replace(key="rmse_now_kmh"),
    COVERAGE._replace(key="coverage_now"),
    DETECTION._replace(key="p_detect_now"),
)
CHANGES_OF_STATE = (
    Column("state_changes", "true changes", ",d"),
    Column("state_changes_detected", "detected", ",d"),
    DELAY,
)
RADIO = (
    *RADIO_MAIN,
    Column("handover_failure_rate", "handovers that fail", ".1%"),
    Column("ping_pong_rate", "handovers that are ping-pongs", ".1%"),
    Column("short_stay_rate", "short stays", ".1%"),
    Column("time_of_stay_s", "mean time of stay (s)", ".1f"),
)

# For logs that hold no true speed.
WITHOUT_TRUTH = (
    WINDOWS,
    ANSWERED,
    Column("mean_handovers", "handovers per window", ".2f"),
    Column("mean_est_kmh", "mean estimate (km/h)", ".1f"),
)

EXPLANATIONS = {
    TARGET: (
        "Each estimator is scored against what it estimates: the mean speed over its window, or "
        "the current speed at the window's end."
    ),
    ANSWERED: "Scores cover the answered windows only.",
    BOUND: "No unbiased estimator that uses only the count has an RMSE below the Cramér-Rao bound.",
    CONSTANT_RMSE: "The constant answer is the mean of all true speeds.",
    DELAY: "The delay runs from the speed's crossing of a threshold until the new state shows.",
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
    else:
        parts += _assumed_densities(summary["estimators"])
    return ", ".join(parts)


def _assumed_densities(estimators: Mapping[str, Any]) -> list[str]:
    """A log does not say how dense its network is, yet a count's answer rests on that."""
    names_by_density = defaultdict(list)
    for name, scores in estimators.items():
        if scores.get("assumed_density_per_km2"):
            names_by_density[scores["assumed_density_per_km2"]].append(f"'{name}'")
    return [
        f"an assumed density of {density:,.5g} sites/km² for {' and '.join(names)}"
        for density, names in names_by_density.items()
    ]


def _sites_in_words(network: Mapping[str, Any]) -> str:
    if network.get("line_spacing_m"):
        words = f"a site each {network['line_spacing_m']:,.0f} m of a line"
    else:
        words = f"{network['density_per_km2']:,.5g} sites/km²"
    cells_per_site = network.get("cells", 0) / network["sites"]
    return f"{words} with {cells_per_site:.3g} sectors" if cells_per_site > 1 else words


def has_truth(summary: Mapping[str, Any]) -> bool:
    return any(scores["mean_true_kmh"] is not None for scores in summary["estimators"].values())


def main_columns(summary: Mapping[str, Any]) -> Sequence[Column]:
    if not has_truth(summary):
        return WITHOUT_TRUTH
    return MAIN if summary["network"] else FOR_LOGS


def estimator_table(summary: Mapping[str, Any], columns: Sequence[Column]) -> TextTable:
    """A row for each estimator."""
    rows = [Row([name], scores) for name, scores in summary["estimators"].items()]
    return score_table(["estimator"], rows, columns)


def group_table(
    summary: Mapping[str, Any], columns: Sequence[Column], with_totals: bool = False
) -> TextTable | None:
    """A row for each group and estimator, or None if there is only one group."""
    if len(summary["groups"]) < 2:
        return None
    rows = []
    if with_totals:
        rows += [Row(["all UEs", name], scores) for name, scores in summary["estimators"].items()]
    for group in summary["groups"]:
        for estimator, scores in summary["estimators"].items():
            own_scores = scores["groups"][group] | {"target": scores["target"]}
            rows.append(Row([group, estimator], own_scores))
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
    for row in rows:
        fields = [_field(row.scores, column) for column in shown]
        lines.append([*row.names, *fields])
    return TextTable(header, lines, len(labels))


def footnote(table: TextTable) -> str:
    """Explain what a table shows, and nothing that it leaves out."""
    sentences = [text for column, text in EXPLANATIONS.items() if column.title in table.header]
    if _has_small_print(table):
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
