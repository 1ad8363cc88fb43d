"""Rebuild the table of real-drive results in docs/real-drives.md.

    python benchmarks/real_drives.py FOLDER

FOLDER holds `dortmund`, `driving` (Cork) and `hangzhou`; that page says where they come from.
Each group of logs is scored with a model of the others. The estimator gets a test log from a random
row on, and without its GPS columns. It takes about ten minutes.
"""

import re
import sys
import tempfile
from collections import defaultdict
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import cellpace

PAGE = Path(__file__).parents[1] / "docs" / "real-drives.md"
TABLE = re.compile(r"^\| Case \|.*?\n\n", re.MULTILINE | re.DOTALL)
WINDOW_S = 60
CUT_SHARES = (0.1, 0.6)  # The least and the most that is cut from the start of a test log.
CUTS = 3  # Of each log, so that the result hangs less on one of them.
GPS_COLUMNS = {"lat", "lon", "lng", "latitude", "longitude", "alt", "heading", "distance_m"}
GPS_COLUMNS |= {"speed", "speed_mps"}
SIGNAL_COLUMNS = {"rsrp", "snr"}


class Case(NamedTuple):
    name: str
    estimator: str = "calibrated"
    has_rsrp: bool = True


class Fold(NamedTuple):
    training: list[Path]
    test: list[Path]
    cases: list[Case]
    was_tuned_on: bool
    sites: Path | None = None


def dortmund_campaign(file_name: str) -> str:
    return file_name.split("_t")[0]


def cork_day(file_name: str) -> str:
    return file_name[:12]


def leave_out(
    files: list[Path], group_of: Callable[[str], str], cases: list[Case], sites: Path | None = None
) -> Iterator[Fold]:
    """The estimators' constants were chosen on every other group, starting with the first."""
    groups = defaultdict(list)
    for file in sorted(files):
        groups[group_of(file.name)].append(file)
    for number, (_, test) in enumerate(sorted(groups.items())):
        training = [file for file in sorted(files) if file not in test]
        yield Fold(training, test, cases, number % 2 == 0, sites)


def all_folds(data: Path) -> Iterator[Fold]:
    dortmund = list((data / "dortmund").glob("*.csv"))
    cases = [
        Case("Dortmund, with RSRP"),
        Case("Dortmund, cell ids only", has_rsrp=False),
        Case("Dortmund, `signal`", "signal"),
    ]
    yield from leave_out(dortmund, dortmund_campaign, cases)
    cases = [
        Case("Dortmund, route left out"),
        Case("Dortmund, route left out, cell ids only", has_rsrp=False),
    ]
    for fold in leave_out(dortmund, lambda name: name.split("_")[-2], cases):
        yield fold._replace(was_tuned_on=True)

    cases = [
        Case("Cork, with RSRP"),
        Case("Cork, cell ids only", has_rsrp=False),
        Case("Cork, `signal`", "signal"),
    ]
    yield from leave_out(list((data / "driving").glob("*.csv")), cork_day, cases)

    days = list((data / "hangzhou" / "days").glob("*.csv"))
    cases = [Case("Hangzhou, calibrated with sites"), Case("Hangzhou, `map`", "map")]
    yield from leave_out(days, str, cases, data / "hangzhou" / "sites.csv")


def write_cuts(files: list[Path], folder: Path, dropped: set[str]) -> Path:
    """The same cuts at each call."""
    folder.mkdir()
    rng = np.random.default_rng(0)
    for file in files:
        rows = pd.read_csv(file, dtype=str, keep_default_na=False)
        kept_columns = [title for title in rows if title.lower() not in dropped]
        for cut in range(CUTS):
            first_row = int(len(rows) * rng.uniform(*CUT_SHARES))
            rows[kept_columns][first_row:].to_csv(folder / f"{file.stem}-{cut}.csv", index=False)
    return folder


def windows_of(logs: Path, estimator: str, **arguments: Any) -> pd.DataFrame:
    trace = cellpace.estimate(logs, window_s=WINDOW_S, **arguments).trace
    return trace[trace["estimator"] == estimator].set_index(["ue", "t_s"])


def score(fold: Fold) -> pd.DataFrame:
    """A row for each window and case."""
    parts = []
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        model = scratch / "model.json"
        learned = cellpace.calibrate(fold.training, model, WINDOW_S, sites=fold.sites)
        with_gps = write_cuts(fold.test, scratch / "truth", dropped=set())
        counted = windows_of(
            with_gps,
            "count",
            density_per_km2=learned.density_per_km2,
            cell_column=learned.cell_column,
            ping_pong_s=0,
        )
        for number, case in enumerate(fold.cases):
            dropped = GPS_COLUMNS if case.has_rsrp else GPS_COLUMNS | SIGNAL_COLUMNS
            logs = write_cuts(fold.test, scratch / str(number), dropped)
            arguments: dict[str, Any] = {
                "calibrated": {"model": model},
                "signal": {"model": model, "estimators": ["signal"]},
                "map": {"sites": fold.sites},
            }[case.estimator]
            found = windows_of(logs, case.estimator, **arguments)
            true_kmh = counted["true_kmh"]
            errors = {
                "error": found["est_kmh"] - true_kmh,
                "count": counted["est_kmh"] - true_kmh,
                "constant": learned.mean_speed_kmh - true_kmh,
                "is_covered": true_kmh.between(found["est_lo_kmh"], found["est_hi_kmh"]),
            }
            parts.append(pd.DataFrame(errors).dropna().assign(case=case.name))
    return pd.concat(parts).assign(was_tuned_on=fold.was_tuned_on)


def rms(values: pd.Series) -> float:
    return float(np.sqrt(np.mean(values**2)))


def as_markdown(windows: pd.DataFrame) -> str:
    lines = [
        "| Case | Constant | `count` | RMSE | RMSE ÷ constant's | On untuned days | Covers |",
        "|---|--:|--:|--:|--:|--:|--:|",
    ]
    for case, rows in windows.groupby("case", sort=False):
        untuned = rows[~rows["was_tuned_on"]]
        untuned_ratio = ""
        if len(untuned):
            untuned_ratio = f"{rms(untuned['error']) / rms(untuned['constant']):.2f}"
        lines.append(
            f"| {case} | {rms(rows['constant']):.1f} | {rms(rows['count']):.1f} "
            f"| **{rms(rows['error']):.1f}** | {rms(rows['error']) / rms(rows['constant']):.2f} "
            f"| {untuned_ratio} | {rows['is_covered'].mean():.0%} |"
        )
    return "\n".join(lines) + "\n\n"


def main() -> None:
    if len(sys.argv) != 2 or not Path(sys.argv[1], "dortmund").is_dir():
        sys.exit(__doc__)
    with ProcessPoolExecutor() as pool:
        table = as_markdown(pd.concat(pool.map(score, all_folds(Path(sys.argv[1])))))
    print(table, end="")
    PAGE.write_text(TABLE.sub(table, PAGE.read_text(encoding="utf-8")), encoding="utf-8")


if __name__ == "__main__":
    main()
