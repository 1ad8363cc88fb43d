"""A sample of handover counts, and its statistics with their standard errors."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np


class Measured(NamedTuple):
    """A statistic and its standard error, both in the statistic's unit."""

    value: float
    standard_error: float


@dataclass(frozen=True)
class CountSample:
    """The handover counts of many trips, as `sample_counts` returns them.

    The trips come in independent batches, each on its own layout. Standard errors are taken from
    the spread of the batches, so they include the spread of the layouts.

    Parameters
    ----------
    batch_frequencies : numpy.ndarray
        For each batch, how many trips had h handovers, from h = 0.
    batch_errors_kmh : numpy.ndarray
        For each batch, the sum of the count estimator's errors in km/h, and of their squares.

    Examples
    --------
    >>> import cellpace
    >>> layout = cellpace.Poisson(density_per_km2=1000)
    >>> sample = cellpace.sample_counts(layout, cellpace.Linear(speed_kmh=60), samples=20_000)
    >>> share, standard_error = sample.expect(lambda h: h > 10)
    >>> round(share, 1), standard_error < 0.01
    (0.1, True)
    """

    batch_frequencies: np.ndarray
    batch_errors_kmh: np.ndarray

    @property
    def frequencies(self) -> np.ndarray:
        """How many trips had h handovers, from h = 0."""
        return self.batch_frequencies.sum(axis=0)

    @property
    def pmf(self) -> np.ndarray:
        """The share of trips that had h handovers, from h = 0."""
        return self.frequencies / self.frequencies.sum()

    @property
    def pmf_standard_error(self) -> np.ndarray:
        """The standard error of each entry of `pmf`."""
        shares = self.batch_frequencies / self.batch_frequencies.sum(axis=1, keepdims=True)
        return shares.std(axis=0, ddof=1) / math.sqrt(len(shares))

    def expect(self, function: Callable[[np.ndarray], np.ndarray]) -> Measured:
        """Average a function of the count over all trips.

        Parameters
        ----------
        function : callable
            Maps an array of counts to numbers or truth values, as `lambda h: h > 10` does.

        Returns
        -------
        Measured
            The mean and its standard error.
        """
        counts = np.arange(len(self.frequencies))
        values = np.asarray(function(counts), dtype=float)
        return self._mean_per_trip(self.batch_frequencies @ values)

    @property
    def mean(self) -> Measured:
        """The mean number of handovers in a window, with its standard error."""
        return self.expect(lambda h: h)

    @property
    def variance(self) -> Measured:
        """The variance of the number of handovers, with its standard error."""
        return self.expect(lambda h: (h - self.mean.value) ** 2)

    @property
    def bias_kmh(self) -> Measured:
        """The count estimator's mean error against each trip's mean speed, in km/h."""
        error_sums_kmh, _ = self.batch_errors_kmh.T
        return self._mean_per_trip(error_sums_kmh)

    @property
    def rmse_kmh(self) -> Measured:
        """The count estimator's root mean square error, in km/h."""
        _, square_sums = self.batch_errors_kmh.T
        mean_square = self._mean_per_trip(square_sums)
        rmse_kmh = math.sqrt(mean_square.value)
        if rmse_kmh == 0:
            return Measured(0.0, 0.0)
        # The delta method: the slope of √x is 1/(2√x).
        return Measured(rmse_kmh, mean_square.standard_error / (2 * rmse_kmh))

    def _mean_per_trip(self, batch_sums: np.ndarray) -> Measured:
        batch_trips = self.batch_frequencies.sum(axis=1)
        mean = batch_sums.sum() / batch_trips.sum()
        spread = (batch_sums / batch_trips).std(ddof=1)
        return Measured(float(mean), float(spread / math.sqrt(len(batch_trips))))
