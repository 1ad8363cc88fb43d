"""One UE's filter: it is told each border crossed, and can be read at any time."""

import math

from estimators.support.sitemap import SiteMap
from estimators.theory.model import MEAN_CHORD_SPACINGS
from estimators.tracking import mixture, readout
from estimators.tracking.borders import NO_BORDER, Border, find_border
from estimators.tracking.manoeuvres import SpeedPrior
from estimators.tracking.motion import USUAL_SPEED_MPS
from estimators.tracking.readout import Reading

FEWEST_BORDERS = 2  # One border gives a place, and it takes two to give a speed.
LEAST_ELAPSED_S = 1e-6  # One tick of the clock, for handovers that coincide.

# For a restart in mid-trip: wide enough for anything from a walker to a fast train.
BROAD_PRIOR = SpeedPrior(mean_mps=USUAL_SPEED_MPS, std_mps=30.0)

# At the first few borders, the time that they took is all that tells a walker from a train.
EARLY_BORDERS = 4
FIRST_CELL_CHORDS = 0.5  # A UE appears somewhere inside its first cell.
LEAST_TRIP_S = 0.3  # A UE that appears beside a border is not for that reason fast; empirical.
EARLY_RELATIVE_STD = 1.2  # So small a count is only a hint; empirical.
EARLY_LEAST_STD_MPS = 0.5  # And the UE may have stood for most of the time; empirical.

# A lost track can be wrong by hundreds of km/h. So trust begins only where the noisiest bank is
# less likely than the first of these, and is whole below the second; empirical.
NO_TRUST_PROBABILITY = 0.03
FULL_TRUST_PROBABILITY = 0.003
# Along a line of sites the borders are long and parallel, and say nothing of the heading. A track
# that is taken to be slanted is then too fast. Elsewhere, few borders are this long.
LONG_BORDER_GAPS = 3.0  # In distances between the border's two sites.
LINE_SHARE = 0.85
LINE_MEMORY_BORDERS = 12
EXACT_BORDERS = 5  # A straight, steady trip can be fitted through any four.


class Tracker:
    """A Gaussian-sum filter for a UE that appears at `start_s` among `sites`.

    Attributes
    ----------
    banks : numpy.ndarray
        A `mixture.BANK` record for each level of border noise.
    hypotheses : numpy.ndarray
        A row of `gaussians.HYPOTHESIS` records for each bank, as of the last border.
    borders_seen : int
        How many borders were crossed. There are hypotheses from the second on.
    last_border : Border
        The latest of them.
    last_s : float
        When it was crossed.
    """

    def __init__(self, sites: SiteMap, start_s: float) -> None:
        self.sites = sites
        self.start_s = start_s
        self.banks, self.hypotheses = mixture.empty_banks()
        self.borders_seen = 0
        self.last_border = NO_BORDER
        self.last_s = 0.0
        self._last_source: int | None = None
        self._long_share = 0.0  # Of the recent borders.

    @property
    def trust(self) -> float:
        """From 0 to 1, how sure it is that handovers happen near the borders of the map."""
        if self.borders_seen < FEWEST_BORDERS or self._long_share > LINE_SHARE:
            return 0.0
        p_noisiest = float(self.banks["probability"][-1])
        span = NO_TRUST_PROBABILITY - FULL_TRUST_PROBABILITY
        trust = (NO_TRUST_PROBABILITY - p_noisiest) / span
        return min(max(trust, 0.0), 1.0)

    @property
    def has_exact_borders(self) -> bool:
        """Whether enough handovers were right on the borders to rule out a wrong map."""
        p_exact = float(self.banks["probability"][0])
        return self.borders_seen >= EXACT_BORDERS and p_exact > 0.5

    def cross(self, t_s: float, source: int, target: int) -> None:
        """Take in a handover at `t_s` between two rows of the map."""
        last = self.last_border
        border, around = find_border(self.sites.grid, self.sites.grid_xy_m, source, target, last)
        if self.borders_seen > 0:
            elapsed_s = max(t_s - self.last_s, LEAST_ELAPSED_S)
            prior = self._speed_prior(t_s, border.spacing_m)
            mixture.update(self.banks, self.hypotheses, last, border, around, elapsed_s, prior)
        mixture.weigh_by_kind(self.banks, border, target == self._last_source)
        self.borders_seen += 1
        self._update_long_share(border)
        self._last_source = source
        self.last_border = border
        self.last_s = t_s

    def read(self, t_s: float, is_silent: bool) -> Reading:
        """The belief at `t_s`. `is_silent` says that the UE is still in the cell last entered."""
        elapsed_s = max(t_s - self.last_s, 0.0)
        spacing_m = self.last_border.spacing_m
        return Reading(*readout.read(self.banks, self.hypotheses, elapsed_s, spacing_m, is_silent))

    def _update_long_share(self, border: Border) -> None:
        """A plain mean over the first few borders, and a fading one after that."""
        gap_m = 2 * math.hypot(border.site_x_m - border.x_m, border.site_y_m - border.y_m)
        is_long = border.high_m - border.low_m > LONG_BORDER_GAPS * gap_m
        memory_borders = min(self.borders_seen, LINE_MEMORY_BORDERS)
        self._long_share += (is_long - self._long_share) / memory_borders

    def _speed_prior(self, t_s: float, spacing_m: float) -> SpeedPrior:
        if self.borders_seen >= EARLY_BORDERS:
            return BROAD_PRIOR
        # The paper's estimator, Eq. (20), over the trip so far.
        way_m = (self.borders_seen + FIRST_CELL_CHORDS) * MEAN_CHORD_SPACINGS * spacing_m
        counted_mps = way_m / max(t_s - self.start_s, LEAST_TRIP_S)
        return SpeedPrior(counted_mps, EARLY_RELATIVE_STD * counted_mps + EARLY_LEAST_STD_MPS)
