"""Run every experiment of the paper, and write the page that compares the results with it."""

from pathlib import Path

import pandas as pd

from reports.figures.style import save
from reports.pages.page import Picture, Section, write_study
from reports.pages.scoreboard import TextTable
from reports.storage.folder import staged
from reports.storage.table_files import write_csv
from scenarios.running.progress import Progress
from scenarios.running.workers import job_count
from scenarios.studies.paper import bounds, distributions, states, trips, variations
from scenarios.studies.paper.claims import AGREES, RULE, Claim
from scenarios.studies.paper.lab import Lab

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


def reproduce_paper(
    out: str | Path,
    *,
    quick: bool = False,
    seed: int = 1,
    jobs: int | None = None,
    progress: Progress | None = None,
) -> pd.DataFrame:
    """Write every figure with its CSV, and `report.html`. Returns the paper's claims with a verdict on each."""
    lab, claims, sections = Lab(quick, seed, job_count(jobs)), list[Claim](), []
    total, done = sum(map(len, EXPERIMENTS.values())), 0
    with staged(Path(out), "reproduction", ["report.html", "claims.csv"]) as stage:
        for title, experiments in EXPERIMENTS.items():
            pictures = []
            for experiment in experiments:
                finding = experiment(lab)
                pictures.append(
                    Picture(save(finding.draw(), stage / "figures", finding.name), finding.caption)
                )
                write_csv(finding.data, stage / "figures" / f"{finding.name}.csv")
                claims += finding.claims
                if progress:
                    progress(done := done + 1, total)
            sections.append(Section(title, pictures=pictures))
        table = pd.DataFrame(claims).rename(columns={"what": "claim"})
        table = table.assign(agrees=table["verdict"] == AGREES)[COLUMNS]
        write_csv(table, stage / "claims.csv")
        lead = (
            "Merwaday and Güvenç, “Handover Count Based Velocity Estimation and Mobility State Detection in Dense "
            f"HetNets” (arXiv:1506.08248), with {lab.pmf_samples:,} trips for each PMF. Each figure has a CSV."
        )
        verdicts = Section(
            f"Claims: {table['agrees'].sum()} of {len(table)} agree", RULE, claim_table(table)
        )
        write_study(stage / "report.html", "The paper, reproduced", lead, [verdicts, *sections])
    return table


def claim_table(claims: pd.DataFrame) -> TextTable:
    rows = [
        [
            f"{what}\n{why}".strip(),
            stated,
            f"{ours:.4g}" + f" ± {error:.2g}" * bool(error),
            verdict if agrees else verdict.upper(),
        ]
        for what, stated, ours, error, agrees, why, verdict in claims.itertuples(index=False)
    ]
    return TextTable(["claim", "paper", "ours", "verdict"], rows)
