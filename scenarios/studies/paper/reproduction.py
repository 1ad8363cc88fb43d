"""Run every experiment of the paper, and write the page that compares the results with it."""

import re
from pathlib import Path
from typing import Any

import pandas as pd

from estimators.support.arguments import names_bad_arguments
from reports.figures.style import save
from reports.pages.parts import Opening, Picture, Section, write_study
from reports.pages.scoreboard import MISSING, TextTable
from reports.storage.folder import staged
from reports.storage.table_files import write_csv
from scenarios.running.progress import Progress
from scenarios.running.workers import job_count
from scenarios.studies.paper import bounds, distributions, states, trips, variations
from scenarios.studies.paper.claims import AGREES, DIFFERS, RULE, UNDECIDED
from scenarios.studies.paper.lab import Finding, Lab

# By topic, each experiment with the number of its figure in the paper.
EXPERIMENTS = {
    "The handover count": {
        trips.layout_and_path: "1",
        distributions.pmfs: "2",
        distributions.gamma_fit: "3",
        distributions.pmf_errors: "5",
    },
    "Bounds": {
        bounds.against_speed: "6",
        bounds.against_window: "7",
        bounds.variance_against_speed: "8(a)",
        bounds.variance_against_window: "8(b)",
    },
    "Mobility states": {
        states.regions: "4",
        states.probabilities: "9",
        states.detection: "10",
        states.thresholds: "11",
    },
    "Other movement": {
        variations.rwp_against_speed: "12(a)",
        variations.rwp_against_window: "12(b)",
        trips.train: "13",
    },
    "Other layouts": {
        variations.cluster_against_speed: "14(a)",
        variations.cluster_against_radius: "14(b)",
        trips.hard_core_layouts: "15",
        variations.hard_core: "16",
    },
    "The fitted parameters": {distributions.parameter_fits: "18 and 19"},
}
MAIN_FIGURE = "variance-speed"  # The paper's central result: the estimator reaches the bound.
COLUMNS = [
    "claim",
    "stated",
    "ours",
    "standard_error",
    "agrees",
    "explanation",
    "verdict",
    "tolerance",
    "figure",
]


@names_bad_arguments
def reproduce_paper(
    out: str | Path,
    *,
    quick: bool = False,
    seed: int = 1,
    jobs: int | None = None,
    progress: Progress | None = None,
) -> pd.DataFrame:
    """Regenerate the figures of Merwaday and Güvenç's paper, and check the numbers it states.

    Parameters
    ----------
    out : str or Path
        The folder for ``report.html``, ``claims.csv``, and ``figures/`` with a CSV file for each.
    quick : bool
        Simulate 50,000 trips for each PMF instead of a million, which widens the error bars.
    seed : int
        Fixes every sample.
    jobs : int, optional
        How many cores to use; by default all. The results do not depend on it.
    progress : callable, optional
        Called after each figure, with the number done and the number in all.

    Returns
    -------
    DataFrame
        A row for each ``claim``: what the paper ``stated``, ``ours`` with its ``standard_error``,
        and the ``verdict`` ("agrees", "differs" or "undecided"). Where ``agrees`` is false there
        is an ``explanation``. ``tolerance`` is ours, and ``figure`` is the number in the paper.
        A claim's text ends in its unit, if it has one.
    """
    lab = Lab(quick, seed, job_count(jobs))
    total = sum(len(experiments) for experiments in EXPERIMENTS.values())
    done = 0
    rows = []
    sections = []
    with staged(Path(out), "reproduction", ["report.html", "claims.csv"]) as stage:
        for title, experiments in EXPERIMENTS.items():
            pictures = []
            for experiment, figure in experiments.items():
                finding = experiment(lab)
                pictures.append(_save_finding(finding, figure, stage / "figures"))
                rows += [claim._asdict() | {"figure": figure} for claim in finding.claims]
                done += 1
                if progress:
                    progress(done, total)
            sections.append(Section(title, pictures=pictures))
        table = _claim_frame(rows)
        write_csv(table, stage / "claims.csv")
        _write_page(stage / "report.html", lab, table, sections)
    return table


def claim_table(claims: pd.DataFrame) -> TextTable:
    """Rows of `reproduce_paper` as text. Those that do not agree are marked."""
    rows = []
    for claim in claims.itertuples():
        what = f"{claim.claim}\n{claim.explanation}".strip()
        ours = f"{claim.ours:.4g}"
        if claim.standard_error:
            ours += f" ± {claim.standard_error:.2g}"
        tolerance = f"{claim.tolerance:g}" if claim.tolerance else MISSING
        verdict = claim.verdict if claim.agrees else claim.verdict.upper()
        rows.append([what, claim.figure, claim.stated, ours, tolerance, verdict])
    marked = [place for place, agrees in enumerate(claims["agrees"]) if not agrees]
    header = ["claim", "Fig.", "paper", "ours", "our tolerance", "verdict"]
    return TextTable(header, rows, marked=marked)


def _save_finding(finding: Finding, figure: str, folder: Path) -> Picture:
    png = save(finding.draw(finding.data), folder, finding.name)
    write_csv(finding.data, folder / f"{finding.name}.csv")
    return Picture(png, f"Fig. {figure} of the paper. {finding.caption}")


def _claim_frame(rows: list[dict[str, Any]]) -> pd.DataFrame:
    table = pd.DataFrame(rows).rename(columns={"what": "claim"})
    table["agrees"] = table["verdict"] == AGREES
    return table[COLUMNS]


def _answer(claims: pd.DataFrame) -> str:
    counts = claims["verdict"].value_counts()
    answer = (
        f"Of {len(claims)} numbers and trends that the paper states, {counts.get(AGREES, 0)} agree "
        f"with ours and {counts.get(DIFFERS, 0)} differ."
    )
    if DIFFERS in counts:
        figures = claims.loc[claims["verdict"] == DIFFERS, "figure"].unique()
        figures = sorted(figures, key=lambda figure: int(re.split(r"\D", figure)[0]))
        answer += f" The differences belong to Figs. {', '.join(figures)}, and are explained below."
    if UNDECIDED in counts:
        answer += f" For {counts[UNDECIDED]}, our sample is too noisy to tell."
    return answer


def _write_page(path: Path, lab: Lab, claims: pd.DataFrame, figures: list[Section]) -> None:
    lead = (
        "Merwaday and Güvenç, “Handover Count Based Velocity Estimation and Mobility State "
        "Detection in Dense HetNets” (arXiv:1506.08248), "
        f"with {lab.pmf_samples:,} trips for each distribution of the count. Each figure has a CSV."
    )
    pictures = {each.png.stem: each for section in figures for each in section.pictures}
    opening = Opening([_answer(claims)], pictures[MAIN_FIGURE])
    agreeing = claim_table(claims[claims["agrees"]])
    others = claim_table(claims[~claims["agrees"]])
    verdicts = [
        Section("Where we do not agree", table=others, footnote=RULE),
        Section(f"The {len(agreeing.rows)} claims that agree", table=agreeing, is_folded=True),
    ]
    write_study(path, "The paper, reproduced", lead, opening, [*verdicts, *figures])
