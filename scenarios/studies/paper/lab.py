"""What the paper's experiments share: samples, and the form of their findings."""

from collections.abc import Callable
from dataclasses import dataclass, field, fields
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from estimators.theory.approximations import Gaussian
from estimators.theory.exact import Exact
from estimators.theory.model import CountModel
from scenarios.config.loading import load
from scenarios.running.runner import score
from scenarios.running.world import World
from scenarios.studies.paper.claims import Claim
from simulator.layouts.masts import MAST_KEYS
from simulator.layouts.poisson import Poisson
from simulator.mobility.linear import Linear
from simulator.montecarlo.sampler import CountSample, Measured, sample_counts
from simulator.seeds import stream

WINDOW_S = 12.0
DENSITIES_PER_KM2 = (100, 200, 500, 1000)


@dataclass
class Finding:
    """The outcome of one experiment."""

    name: str  # Of its files.
    caption: str
    data: pd.DataFrame  # Stored as a CSV file beside the figure.
    draw: Callable[[pd.DataFrame], Figure]  # Called with `data`.
    claims: list[Claim] = field(default_factory=list)


@dataclass
class Lab:
    """The samples and laws behind the claims, which a test can replace with wrong ones."""

    quick: bool
    seed: int
    jobs: int | None
    exact: Callable[..., CountModel] = Exact
    gaussian: Callable[..., CountModel] = Gaussian
    sampler: Callable[..., CountSample] = sample_counts
    _samples: dict[str, CountSample] = field(default_factory=dict)

    @property
    def pmf_samples(self) -> int:
        return 50_000 if self.quick else 1_000_000

    @property
    def rmse_samples(self) -> int:
        return 8_000 if self.quick else 200_000

    @property
    def wrap_sites(self) -> int:
        return 2_000 if self.quick else 100_000

    def sample(
        self, layout: Any, mobility: Any, window_s: float = WINDOW_S, samples: int | None = None
    ) -> CountSample:
        """Counts on independent trips. Experiments that ask for the same ones share them."""
        samples = samples or self.rmse_samples
        key = f"({_without_masts(layout)}, {mobility!r}, {float(window_s)}, {samples})"
        if key not in self._samples:
            # The seed follows from the setting, so the order of the experiments does not matter.
            seed = int(stream(self.seed, key).integers(2**48))
            self._samples[key] = self.sampler(layout, mobility, window_s, samples, seed, self.jobs)
        return self._samples[key]

    def straight(
        self, speed_kmh: float, density_per_km2: float, window_s: float = WINDOW_S
    ) -> CountSample:
        """Counts in the system model of Section 3: straight trips on a Poisson layout."""
        layout = Poisson(density_per_km2=density_per_km2)
        return self.sample(layout, Linear(speed_kmh=speed_kmh), window_s, self.pmf_samples)

    def scores(self, scenario: str, changes: dict[str, Any]) -> dict[str, Any]:
        """Each estimator's scores in a built-in scenario."""
        world = World(load(scenario, changes, seed=self.seed))
        summary = score(world)
        return dict(summary["estimators"])


def simulated(column: str, measured: Measured, source: str = "simulated") -> dict[str, Any]:
    """The fields of a simulated point in a finding's table, with its value under `column`."""
    return {"source": source, column: measured.value, "standard_error": measured.standard_error}


def _without_masts(layout: Any) -> str:
    """Its `repr`, less the keys that the paper has no use for, and that must not move its seeds."""
    names = [field.name for field in fields(layout) if field.name not in MAST_KEYS]
    arguments = ", ".join(f"{name}={getattr(layout, name)!r}" for name in names)
    return f"{type(layout).__name__}({arguments})"
