from .approximations import Gamma, Gaussian
from .comparison import overview
from .detection import average_detection, best_thresholds
from .exact import Exact
from .fitting import fit_gamma, fit_gaussian, pmf_error
from .model import count_thresholds, mean_handovers, scaled_distance
from .planning import plan
from .sectored import Sectored
from .stays import stay_length_m
from .tiers import tier_rates_per_km

__all__ = [
    "Exact",
    "Gamma",
    "Gaussian",
    "Sectored",
    "average_detection",
    "best_thresholds",
    "count_thresholds",
    "fit_gamma",
    "fit_gaussian",
    "mean_handovers",
    "overview",
    "plan",
    "pmf_error",
    "scaled_distance",
    "stay_length_m",
    "tier_rates_per_km",
]
