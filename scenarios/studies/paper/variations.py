"""The estimator away from straight lines and Poisson layouts."""

from functools import partial
from itertools import product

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

SPEEDS_KMH, XIS_PER_KM2 = (10, 30, 60, 90, 120), (1, 10, 100, 1000)


def _rwp_rmse(lab: Lab, speed_kmh: float, xi_per_km2: float, window_s: float = 12) -> Measured:
    layout = Poisson(density_per_km2=500, wrap_sites=lab.wrap_sites)
    return lab.sample(
        layout, RandomWaypoint(speed_kmh=speed_kmh, xi_per_km2=xi_per_km2), window_s
    ).rmse_kmh


def _rwp_table(lab: Lab, settings: list[tuple[int, int]]) -> pd.DataFrame:
    rows = []
    for speed, window in settings:
        errors = {"straight line": lab.straight(speed, 500, window).rmse_kmh}
        errors |= {f"ξ = {xi} per km²": _rwp_rmse(lab, speed, xi, window) for xi in XIS_PER_KM2}
        keys = {"speed_kmh": speed, "window_s": window}
        rows += [
            keys | {"movement": name} | simulated("rmse_kmh", error)
            for name, error in errors.items()
        ]
    return pd.DataFrame(rows)


def rwp_against_speed(lab: Lab) -> Finding:
    data = _rwp_table(lab, [(speed, 12) for speed in SPEEDS_KMH])
    claim = Claim.rises(
        "RWP: rise in RMSE from ξ = 1 to 1000, km/h",
        _rwp_rmse(lab, 60, 1),
        _rwp_rmse(lab, 60, 1000),
    )
    draw = partial(curve_figure, data, "speed_kmh", "rmse_kmh", colour="movement", style="source")
    return Finding(
        "rwp-speed",
        "Random waypoint movement against speed, λ = 500 and T = 12 s.",
        data,
        draw,
        [claim],
    )


def rwp_against_window(lab: Lab) -> Finding:
    data = _rwp_table(lab, [(60, window) for window in (6, 12, 20, 30, 60)])
    claim = Claim.rises(
        "RWP: fall in RMSE from T = 12 to 60 s, km/h",
        _rwp_rmse(lab, 60, 10, 60),
        _rwp_rmse(lab, 60, 10),
    )
    draw = partial(curve_figure, data, "window_s", "rmse_kmh", colour="movement", style="source")
    return Finding(
        "rwp-window", "Random waypoint movement against the window, 60 km/h.", data, draw, [claim]
    )


def _cluster_rmse(
    lab: Lab, speed_kmh: float, clusters: float, inside: float, radius_m: float
) -> dict[str, Measured]:
    layout = MaternCluster(
        clusters_per_km2=clusters,
        in_cluster_per_km2=inside,
        radius_m=radius_m,
        wrap_sites=lab.wrap_sites,
    )
    layouts = {
        "Matérn clusters": layout,
        "Poisson at the same density": Poisson(density_per_km2=layout.density_per_km2),
    }
    return {
        source: lab.sample(each, Linear(speed_kmh=speed_kmh)).rmse_kmh
        for source, each in layouts.items()
    }


def _excess(lab: Lab, *setting: float) -> Measured:
    clustered, even = _cluster_rmse(lab, *setting).values()
    return Measured(
        clustered.value - even.value, float(np.hypot(clustered.standard_error, even.standard_error))
    )


def cluster_against_speed(lab: Lab) -> Finding:
    data = pd.DataFrame(
        {"clusters_per_km2": clusters, "speed_kmh": speed} | simulated("rmse_kmh", error, source)
        for clusters, speed in product((10, 20, 50, 100), SPEEDS_KMH)
        for source, error in _cluster_rmse(lab, speed, clusters, 500, 200).items()
    )
    what, usual = "Clusters: rise in the RMSE above Poisson's from", _excess(lab, 60, 10, 500, 200)
    claims = [
        Claim.rises(f"{what} λ₀ = 100 to 10, km/h", _excess(lab, 60, 100, 500, 200), usual),
        Claim.rises(f"{what} 60 to 120 km/h, km/h", usual, _excess(lab, 120, 10, 500, 200)),
    ]
    draw = partial(
        curve_figure, data, "speed_kmh", "rmse_kmh", colour="clusters_per_km2", style="source"
    )
    return Finding(
        "cluster-speed", "Matérn clusters with λ₁ = 500 and R = 200 m.", data, draw, claims
    )


def cluster_against_radius(lab: Lab) -> Finding:
    data = pd.DataFrame(
        {"in_cluster_per_km2": inside, "radius_m": radius} | simulated("rmse_kmh", error, source)
        for inside, radius in product((100, 200, 500), (50, 100, 150, 200, 300))
        for source, error in _cluster_rmse(lab, 60, 50, inside, radius).items()
    )
    what = "Clusters: fall in the RMSE above Poisson's from R = 100 to 300 m, km/h"
    claim = Claim.rises(what, _excess(lab, 60, 50, 500, 300), _excess(lab, 60, 50, 500, 100))
    draw = partial(
        curve_figure, data, "radius_m", "rmse_kmh", colour="in_cluster_per_km2", style="source"
    )
    return Finding(
        "cluster-radius", "Matérn clusters with λ₀ = 50, at 60 km/h.", data, draw, [claim]
    )


def hard_core(lab: Lab) -> Finding:
    def rmse(speed_kmh: float, rho: float) -> Measured:
        layout = MaternHardcore(density_per_km2=500, rho=rho, wrap_sites=lab.wrap_sites)
        return lab.sample(layout, Linear(speed_kmh=speed_kmh)).rmse_kmh

    settings = product((30, 60, 120), (0, 0.25, 0.5, 0.75, 0.9, 0.99))
    data = pd.DataFrame(
        {"speed_kmh": v, "rho": rho} | simulated("rmse_kmh", rmse(v, rho)) for v, rho in settings
    )
    claim = Claim.rises(
        "Hard core: fall in RMSE from ρ = 0 to 0.99, km/h", rmse(60, 0.99), rmse(60, 0)
    )
    draw = partial(curve_figure, data, "rho", "rmse_kmh", colour="speed_kmh", style="source")
    return Finding(
        "hardcore-rmse",
        "Matérn hard-core layouts with 500 sites/km² after thinning.",
        data,
        draw,
        [claim],
    )
