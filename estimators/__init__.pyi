from . import theory
from .adaptive import Adaptive
from .bayes import Bayes
from .calibrated import Calibrated
from .calibration import Calibration
from .count import Count
from .interface import Estimate, Estimator, Handover, Measurement
from .low_mobility import LowMobility
from .map_based import MapBased
from .signal_based import SignalBased
from .support.errors import InputError
from .support.notes import Note
from .support.repeatable import repeatable
from .support.sectors import Sectors
from .support.sitemap import SiteMap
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
    "LowMobility",
    "MapBased",
    "Measurement",
    "Note",
    "Sectors",
    "SignalBased",
    "SiteMap",
    "ThreeGpp",
    "repeatable",
    "theory",
]
