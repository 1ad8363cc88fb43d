"""The paper's claims agree with true inputs, and with no wrong one."""

import numpy as np
import pandas as pd
import pytest

from estimators.theory import Exact, Gaussian, mean_handovers
from scenarios.studies.paper import trips
from scenarios.studies.paper.claims import Claim
from scenarios.studies.paper.lab import Lab
from scenarios.studies.paper.reproduction import EXPERIMENTS
from simulator.montecarlo.sampler import CountSample, Measured


def test_the_paper_is_reproduced_and_its_disagreements_explained(cli, tmp_path):
    assert cli("paper", "--quick", "--out", "paper")[0] == 0
    claims = pd.read_csv("paper/claims.csv")
    differing = claims[~claims["agrees"]]
    assert differing["claim"].str.contains("by the Gaussian sums").sum() == 3
    assert differing["explanation"].notna().all()
    assert claims["verdict"].value_counts().to_dict() == {"agrees": 27, "differs": 10}
    (threshold,) = differing["explanation"][
        differing["claim"].str.startswith("Detection at a threshold")
    ]
    assert threshold.startswith("5 of 8 cases are outside")
    pictures = list(tmp_path.glob("paper/figures/*.png"))
    assert len(pictures) == 20 and all(
        len(pd.read_csv(path.with_suffix(".csv"))) for path in pictures
    )


def wrong_sampler(law):
    """Counts from `law(mean, rng)`, whatever the layout, the turns and the window."""

    def sampler(layout, mobility, window_s, samples, seed, jobs):
        rng = np.random.default_rng(seed)
        per_kmh = float(mean_handovers(1, 12, layout.density_per_km2))
        counts = law(per_kmh * mobility.speed_kmh, rng)
        frequencies = np.array([np.bincount(batch, minlength=counts.max() + 1) for batch in counts])
        errors = counts / per_kmh - mobility.speed_kmh
        return CountSample(
            frequencies, np.column_stack([errors.sum(axis=1), (errors**2).sum(axis=1)])
        )

    return sampler


class WrongLab(Lab):
    def scores(self, scenario, changes):
        """The two windows have changed places."""
        true = super().scores(scenario, changes | {"ues.0.count": 100})
        return {"12 s": true["30 s"], "30 s": true["12 s"]}


def too_dense(law):
    return lambda speed_kmh, window_s, density: law(speed_kmh, window_s, 2 * np.asarray(density))


LAWS = {
    "too many": lambda mean, rng: rng.poisson(1.3 * mean, (32, 300)),
    "noise": lambda mean, rng: rng.integers(0, 12, (32, 300)),
}


def test_no_claim_survives_wrong_inputs():
    survivors = []
    for law in LAWS.values():
        lab = WrongLab(True, 1, 1, too_dense(Exact), too_dense(Gaussian), wrong_sampler(law))
        experiments = [each for section in EXPERIMENTS.values() for each in section]
        pictures_only = (trips.layout_and_path, trips.hard_core_layouts)
        claims = [
            claim for each in experiments if each not in pictures_only for claim in each(lab).claims
        ]
        assert len(claims) == 37
        survivors.append({claim.what for claim in claims if claim.verdict == "agrees"})
    # Noise against a density that changes can make a trend by accident, but no number.
    assert not survivors[0] and all(what.startswith("Clusters") for what in survivors[1])


@pytest.mark.parametrize(
    ("claim", "verdict"),
    [
        (Claim.near("", 0.41, 0.005, Measured(0.039, 0.2)), "undecided"),
        (Claim.near("", 0.41, 0.005, Measured(0.039, 0.01)), "differs"),
        (Claim.near("", 0.41, 0.005, Measured(0.42, 0.002)), "agrees"),
        (Claim.near("", 0.41, 0.005, np.nan), "undecided"),
        (Claim.all_near("", 0.5, 0.05, [0.4, 0.5, 0.6]), "differs"),
        (Claim.at_most("", 20, Measured(40, 10)), "undecided"),
        (Claim.rises("", Measured(1, 1), Measured(2, 1)), "undecided"),
        (Claim.rises("", Measured(9, 1), Measured(2, 1)), "differs"),
    ],
)
def test_noise_and_averaging_confirm_nothing(claim, verdict):
    assert claim.verdict == verdict
