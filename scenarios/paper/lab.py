"""What the paper's experiments share: samples, and the form of their findings."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import pandas as pd
from matplotlib.figure import Figure

from simulator.layouts.poisson import Poisson
from simulator.mobility.linear import Linear
from simulator.montecarlo.sampler import CountSample, Measured, sample_counts
from simulator.seeds import stream

WINDOW_S = 12.0
DENSITIES_PER_KM2 = (100, 200, 500, 1000)
SIGMAS = 3.0


class Claim(NamedTuple):
    what: str
    stated: str
    ours: float
    standard_error: float  # Zero for a computed value.
    agrees: bool
    explanation: str = ""

    @classmethod
    def near(cls, what: str, stated: float, slack: float, ours: Measured | float, explanation: str = "") -> "Claim":
        """It agrees within `slack` (the paper's rounding and sampling error) plus three of our standard errors."""
        value, error = ours if isinstance(ours, Measured) else (float(ours), 0.0)
        agrees = abs(value - stated) <= slack + SIGMAS * error
        return cls(what, f"{stated:g}" + f" ± {slack:g}" * bool(slack), value, error, agrees, explanation)

    @classmethod
    def at_most(cls, what: str, limit: float, ours: Measured | float, explanation: str = "") -> "Claim":
        value, error = ours if isinstance(ours, Measured) else (float(ours), 0.0)
        return cls(what, f"≤ {limit:g}", value, error, value <= limit + SIGMAS * error, explanation)

    @classmethod
    def rises(cls, what: str, first: Measured, second: Measured) -> "Claim":
        """It agrees only if the rise is clear of the noise."""
        rise, error = second.value - first.value, (first.standard_error**2 + second.standard_error**2) ** 0.5
        return cls(what, "> 0", rise, error, rise > SIGMAS * error)


@dataclass
class Finding:
    name: str
    caption: str
    data: pd.DataFrame
    figure: Figure
    claims: list[Claim] = field(default_factory=list)


@dataclass
class Lab:
    quick: bool
    seed: int
    jobs: int | None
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

    def sample(self, layout: Any, mobility: Any, window_s: float = WINDOW_S, samples: int | None = None) -> CountSample:
        samples = samples or self.rmse_samples
        key = repr((layout, mobility, float(window_s), samples))
        if key not in self._samples:
            seed = int(stream(self.seed, key).integers(2**48))
            self._samples[key] = sample_counts(layout, mobility, window_s, samples, seed, self.jobs)
        return self._samples[key]

    def straight(self, speed_kmh: float, density_per_km2: float, window_s: float = WINDOW_S) -> CountSample:
        layout = Poisson(density_per_km2=density_per_km2)
        return self.sample(layout, Linear(speed_kmh=speed_kmh), window_s, self.pmf_samples)


def simulated(column: str, measured: Measured, source: str = "simulated") -> dict[str, Any]:
    return {"source": source, column: measured.value, "standard_error": measured.standard_error}
