"""The estimator away from straight lines and Poisson layouts (Sections 7.5, 7.7 and 7.8)."""

from collections.abc import Iterable
from functools import partial
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from reports.figures.curves import curve_figure
from scenarios.studies.paper.claims import Claim
from scenarios.studies.paper.lab import Finding, Lab, simulated
from simulator.layouts.matern_cluster import MaternCluster
from simulator.layouts.matern_hardcore import MaternHardcore
from simulator.layouts.poisson import Poisson
from simulator.mobility.linear import Linear
from simulator.mobility.rwp import RandomWaypoint
from simulator.montecarlo.sampler import Measured

SPEEDS_KMH = (10, 30, 60, 90, 120)
XIS_PER_KM2 = (1, 10, 100, 1000)  # The mobility parameter ξ: the higher, the shorter the legs.
DENSITY_PER_KM2 = 500

_rmse_figure = partial(curve_figure, y="rmse_kmh", style="source")


class ClusterSetting(NamedTuple):
    clusters_per_km2: float  # λ₀.
    in_cluster_per_km2: float = 500  # λ₁.
    radius_m: float = 200  # R.
    speed_kmh: float = 60


class ClusterRmse(NamedTuple):
    """In km/h, on a clustered layout and on a Poisson layout of the same density."""

    clustered: Measured
    poisson: Measured


def rwp_against_speed(lab: Lab) -> Finding:
    """Fig. 12(a)."""
    data = _rwp_table(lab, SPEEDS_KMH, windows_s=[12])
    claim = Claim.rises(
        "RWP: rise in RMSE from ξ = 1 to 1000, km/h",
        first=_rwp_rmse(lab, speed_kmh=60, xi_per_km2=1, window_s=12),
        second=_rwp_rmse(lab, speed_kmh=60, xi_per_km2=1000, window_s=12),
    )
    caption = "Random waypoint movement against speed, λ = 500 and T = 12 s."
    draw = partial(_rmse_figure, x="speed_kmh", colour="movement")
    return Finding("rwp-speed", caption, data, draw, [claim])


def rwp_against_window(lab: Lab) -> Finding:
    """Fig. 12(b)."""
    data = _rwp_table(lab, speeds_kmh=[60], windows_s=[6, 12, 20, 30, 60])
    claim = Claim.falls(
        "RWP: fall in RMSE from T = 12 to 60 s, km/h",
        first=_rwp_rmse(lab, speed_kmh=60, xi_per_km2=10, window_s=12),
        second=_rwp_rmse(lab, speed_kmh=60, xi_per_km2=10, window_s=60),
    )
    caption = "Random waypoint movement against the window, 60 km/h."
    draw = partial(_rmse_figure, x="window_s", colour="movement")
    return Finding("rwp-window", caption, data, draw, [claim])


def _rwp_rmse(lab: Lab, speed_kmh: float, xi_per_km2: float, window_s: float) -> Measured:
    layout = Poisson(density_per_km2=DENSITY_PER_KM2, wrap_sites=lab.wrap_sites)
    mobility = RandomWaypoint(speed_kmh=speed_kmh, xi_per_km2=xi_per_km2)
    return lab.sample(layout, mobility, window_s).rmse_kmh


def _rwp_table(lab: Lab, speeds_kmh: Iterable[float], windows_s: Iterable[float]) -> pd.DataFrame:
    rows = []
    for speed_kmh, window_s in product(speeds_kmh, windows_s):
        straight = lab.straight(speed_kmh, DENSITY_PER_KM2, window_s)
        rmse_by_movement = {"straight line": straight.rmse_kmh}
        for xi in XIS_PER_KM2:
            rmse_by_movement[f"ξ = {xi} per km²"] = _rwp_rmse(lab, speed_kmh, xi, window_s)
        for movement, rmse_kmh in rmse_by_movement.items():
            keys = {"speed_kmh": speed_kmh, "window_s": window_s, "movement": movement}
            rows.append(keys | simulated("rmse_kmh", rmse_kmh))
    return pd.DataFrame(rows)


def cluster_against_speed(lab: Lab) -> Finding:
    """Fig. 14(a)."""
    rows = []
    for clusters_per_km2, speed_kmh in product((10, 20, 50, 100), SPEEDS_KMH):
        keys = {"clusters_per_km2": clusters_per_km2, "speed_kmh": speed_kmh}
        rows += _cluster_rows(keys, _cluster_rmse(lab, ClusterSetting(**keys)))

    many = _excess_rmse(lab, ClusterSetting(clusters_per_km2=100))
    few = _excess_rmse(lab, ClusterSetting(clusters_per_km2=10))
    few_and_fast = _excess_rmse(lab, ClusterSetting(clusters_per_km2=10, speed_kmh=120))
    what = "Clusters: rise in the RMSE above Poisson's from"
    claims = [
        Claim.rises(f"{what} λ₀ = 100 to 10, km/h", many, few),
        Claim.rises(f"{what} 60 to 120 km/h, km/h", few, few_and_fast),
    ]
    caption = "Matérn clusters with λ₁ = 500 and R = 200 m."
    draw = partial(_rmse_figure, x="speed_kmh", colour="clusters_per_km2")
    return Finding("cluster-speed", caption, pd.DataFrame(rows), draw, claims)


def cluster_against_radius(lab: Lab) -> Finding:
    """Fig. 14(b)."""
    rows = []
    for in_cluster_per_km2, radius_m in product((100, 200, 500), (50, 100, 150, 200, 300)):
        keys = {"in_cluster_per_km2": in_cluster_per_km2, "radius_m": radius_m}
        rows += _cluster_rows(keys, _cluster_rmse(lab, ClusterSetting(clusters_per_km2=50, **keys)))

    claim = Claim.falls(
        "Clusters: fall in the RMSE above Poisson's from R = 100 to 300 m, km/h",
        first=_excess_rmse(lab, ClusterSetting(clusters_per_km2=50, radius_m=100)),
        second=_excess_rmse(lab, ClusterSetting(clusters_per_km2=50, radius_m=300)),
    )
    caption = "Matérn clusters with λ₀ = 50, at 60 km/h."
    draw = partial(_rmse_figure, x="radius_m", colour="in_cluster_per_km2")
    return Finding("cluster-radius", caption, pd.DataFrame(rows), draw, [claim])


def _cluster_rmse(lab: Lab, setting: ClusterSetting) -> ClusterRmse:
    clusters = MaternCluster(
        clusters_per_km2=setting.clusters_per_km2,
        in_cluster_per_km2=setting.in_cluster_per_km2,
        radius_m=setting.radius_m,
        wrap_sites=lab.wrap_sites,
    )
    poisson = Poisson(density_per_km2=clusters.density_per_km2)
    mobility = Linear(speed_kmh=setting.speed_kmh)
    return ClusterRmse(
        clustered=lab.sample(clusters, mobility).rmse_kmh,
        poisson=lab.sample(poisson, mobility).rmse_kmh,
    )


def _cluster_rows(keys: dict[str, Any], rmse: ClusterRmse) -> list[dict[str, Any]]:
    return [
        keys | simulated("rmse_kmh", rmse.clustered, source="Matérn clusters"),
        keys | simulated("rmse_kmh", rmse.poisson, source="Poisson at the same density"),
    ]


def _excess_rmse(lab: Lab, setting: ClusterSetting) -> Measured:
    """What clustering adds to the RMSE, in km/h. The two samples are independent."""
    clustered, poisson = _cluster_rmse(lab, setting)
    standard_error = float(np.hypot(clustered.standard_error, poisson.standard_error))
    return Measured(clustered.value - poisson.value, standard_error)


def hard_core(lab: Lab) -> Finding:
    """Fig. 16."""
    rows = []
    for speed_kmh, rho in product((30, 60, 120), (0, 0.25, 0.5, 0.75, 0.9, 0.99)):
        rmse_kmh = _hard_core_rmse(lab, speed_kmh, rho)
        rows.append({"speed_kmh": speed_kmh, "rho": rho} | simulated("rmse_kmh", rmse_kmh))
    claim = Claim.falls(
        "Hard core: fall in RMSE from ρ = 0 to 0.99, km/h",
        first=_hard_core_rmse(lab, speed_kmh=60, rho=0),
        second=_hard_core_rmse(lab, speed_kmh=60, rho=0.99),
    )
    caption = "Matérn hard-core layouts with 500 sites/km² after thinning."
    draw = partial(_rmse_figure, x="rho", colour="speed_kmh")
    return Finding("hardcore-rmse", caption, pd.DataFrame(rows), draw, [claim])


def _hard_core_rmse(lab: Lab, speed_kmh: float, rho: float) -> Measured:
    layout = MaternHardcore(density_per_km2=DENSITY_PER_KM2, rho=rho, wrap_sites=lab.wrap_sites)
    return lab.sample(layout, Linear(speed_kmh=speed_kmh)).rmse_kmh
