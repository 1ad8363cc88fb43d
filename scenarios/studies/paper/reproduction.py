"""Run every experiment of the paper, and write the page that compares the results with it."""

from pathlib import Path

import pandas as pd

from estimators.support.arguments import names_bad_arguments
from reports.figures.style import save
from reports.pages.page import Picture, Section, write_study
from reports.pages.scoreboard import TextTable
from reports.storage.folder import staged
from reports.storage.table_files import write_csv
from scenarios.running.progress import Progress
from scenarios.running.workers import job_count
from scenarios.studies.paper import bounds, distributions, states, trips, variations
from scenarios.studies.paper.claims import AGREES, RULE, Claim
from scenarios.studies.paper.lab import Finding, Lab

EXPERIMENTS = {
    "The handover count": (
        trips.layout_and_path,
        distributions.pmfs,
        distributions.gamma_fit,
        distributions.pmf_errors,
    ),
    "Bounds": (
        bounds.against_speed,
        bounds.against_window,
        bounds.variance_against_speed,
        bounds.variance_against_window,
    ),
    "Mobility states": (states.regions, states.probabilities, states.detection, states.thresholds),
    "Other movement": (variations.rwp_against_speed, variations.rwp_against_window, trips.train),
    "Other layouts": (
        variations.cluster_against_speed,
        variations.cluster_against_radius,
        trips.hard_core_layouts,
        variations.hard_core,
    ),
    "The fitted parameters": (distributions.parameter_fits,),
}
COLUMNS = ["claim", "stated", "ours", "standard_error", "agrees", "explanation", "verdict"]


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
        is an ``explanation``. A claim's text ends in its unit, if it has one.
    """
    lab = Lab(quick, seed, job_count(jobs))
    total = sum(len(experiments) for experiments in EXPERIMENTS.values())
    done = 0
    claims: list[Claim] = []
    sections = []
    with staged(Path(out), "reproduction", ["report.html", "claims.csv"]) as stage:
        for title, experiments in EXPERIMENTS.items():
            pictures = []
            for experiment in experiments:
                finding = experiment(lab)
                pictures.append(_save_finding(finding, stage / "figures"))
                claims += finding.claims
                done += 1
                if progress:
                    progress(done, total)
            sections.append(Section(title, pictures=pictures))
        table = _claim_frame(claims)
        write_csv(table, stage / "claims.csv")
        _write_page(stage / "report.html", lab, table, sections)
    return table


def claim_table(claims: pd.DataFrame) -> TextTable:
    """Rows of `reproduce_paper` as text."""
    rows = []
    for claim in claims.itertuples():
        what = f"{claim.claim}\n{claim.explanation}".strip()
        ours = f"{claim.ours:.4g}"
        if claim.standard_error:
            ours += f" ± {claim.standard_error:.2g}"
        verdict = claim.verdict if claim.agrees else claim.verdict.upper()
        rows.append([what, claim.stated, ours, verdict])
    return TextTable(["claim", "paper", "ours", "verdict"], rows)


def _save_finding(finding: Finding, folder: Path) -> Picture:
    png = save(finding.draw(finding.data), folder, finding.name)
    write_csv(finding.data, folder / f"{finding.name}.csv")
    return Picture(png, finding.caption)


def _claim_frame(claims: list[Claim]) -> pd.DataFrame:
    table = pd.DataFrame(claims).rename(columns={"what": "claim"})
    table["agrees"] = table["verdict"] == AGREES
    return table[COLUMNS]


def _write_page(path: Path, lab: Lab, claims: pd.DataFrame, figures: list[Section]) -> None:
    lead = (
        "Merwaday and Güvenç, “Handover Count Based Velocity Estimation and Mobility State "
        "Detection in Dense HetNets” (arXiv:1506.08248), "
        f"with {lab.pmf_samples:,} trips for each PMF. Each figure has a CSV."
    )
    title = f"Claims: {claims['agrees'].sum()} of {len(claims)} agree"
    verdicts = Section(title, RULE, claim_table(claims))
    write_study(path, "The paper, reproduced", lead, [verdicts, *figures])
