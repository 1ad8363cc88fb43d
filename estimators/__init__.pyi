from . import theory
from .adaptive import Adaptive
from .bayes import Bayes
from .calibrated import Calibrated
from .calibration import Calibration
from .count import Count
from .errors import InputError
from .interface import Estimate, Estimator, Handover
from .map_based import MapBased
from .sitemap import SiteMap
from .three_gpp import ThreeGpp

__all__ = [
    "Adaptive",
    "Bayes",
    "Calibrated",
    "Calibration",
    "Count",
    "Estimate",
    "Estimator",
    "Handover",
    "InputError",
    "MapBased",
    "SiteMap",
    "ThreeGpp",
    "theory",
]
