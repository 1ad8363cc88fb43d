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


@pytest.mark.slow
def test_the_paper_is_reproduced_and_its_disagreements_explained(cli, tmp_path):
    status, _, _ = cli("paper", "--quick", "--out", "paper")
    assert status == 0
    claims = pd.read_csv("paper/claims.csv")
    differing = claims[~claims["agrees"]]
    assert differing["claim"].str.contains("by the Gaussian sums").sum() == 3
    assert differing["explanation"].notna().all()
    assert claims["verdict"].value_counts().to_dict() == {"agrees": 27, "differs": 10}
    is_at_threshold = differing["claim"].str.startswith("Detection at a threshold")
    (explanation,) = differing.loc[is_at_threshold, "explanation"]
    assert explanation.startswith("5 of 8 cases are outside")
    pictures = list(tmp_path.glob("paper/figures/*.png"))
    assert len(pictures) == 20
    for picture in pictures:
        assert len(pd.read_csv(picture.with_suffix(".csv"))) > 0


def wrong_sampler(law):
    """Counts from `law(mean, rng)`, whatever the layout, the turns and the window."""

    def sampler(layout, mobility, window_s, samples, seed, jobs):
        rng = np.random.default_rng(seed)
        per_kmh = float(mean_handovers(1, 12, layout.density_per_km2))
        counts = law(per_kmh * mobility.speed_kmh, rng)
        frequencies = np.array([np.bincount(batch, minlength=counts.max() + 1) for batch in counts])
        errors_kmh = counts / per_kmh - mobility.speed_kmh
        error_sums = np.column_stack([errors_kmh.sum(axis=1), (errors_kmh**2).sum(axis=1)])
        return CountSample(frequencies, error_sums)

    return sampler


class WrongLab(Lab):
    def scores(self, scenario, changes):
        """The two windows have changed places."""
        true = super().scores(scenario, changes | {"ues.0.count": 100})
        return {"12 s": true["30 s"], "30 s": true["12 s"]}


def too_dense(law):
    return lambda speed_kmh, window_s, density: law(speed_kmh, window_s, 2 * np.asarray(density))


BATCHES_BY_TRIPS = (32, 300)
PICTURES_ONLY = (trips.layout_and_path, trips.hard_core_layouts)


def surviving_claims(law):
    """The claims that still agree when the counts follow `law`, and all else is wrong too."""
    lab = WrongLab(
        quick=True,
        seed=1,
        jobs=1,
        exact=too_dense(Exact),
        gaussian=too_dense(Gaussian),
        sampler=wrong_sampler(law),
    )
    claims = []
    for experiments in EXPERIMENTS.values():
        for experiment in experiments:
            if experiment not in PICTURES_ONLY:
                claims += experiment(lab).claims
    assert len(claims) == 37
    return [claim.what for claim in claims if claim.verdict == "agrees"]


def test_no_claim_survives_too_many_handovers():
    assert not surviving_claims(lambda mean, rng: rng.poisson(1.3 * mean, BATCHES_BY_TRIPS))


def test_no_number_survives_noise():
    survivors = surviving_claims(lambda mean, rng: rng.integers(0, 12, BATCHES_BY_TRIPS))
    # Noise against a density that changes can make a trend by accident.
    assert all(what.startswith("Clusters") for what in survivors)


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
        (Claim.falls("", Measured(9, 1), Measured(2, 1)), "agrees"),
        (Claim.equal("", 3, 4), "differs"),
    ],
)
def test_noise_and_averaging_confirm_nothing(claim, verdict):
    assert claim.verdict == verdict
