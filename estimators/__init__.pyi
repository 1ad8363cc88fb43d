from .count import Count
from .errors import InputError
from .interface import Estimate, Estimator, Handover
from .sitemap import SiteMap

__all__ = ["Count", "Estimate", "Estimator", "Handover", "InputError", "SiteMap"]
