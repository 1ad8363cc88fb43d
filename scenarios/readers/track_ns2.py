"""Fixes from an ns-2 movement file."""

import math
import re
from collections import defaultdict

import numpy as np
import pandas as pd

from estimators.support.sitemap import MAX_COORDINATE_M
from scenarios.readers.clock import Times
from scenarios.readers.positions import Positions
from scenarios.readers.text import Source
from scenarios.readers.track_table import MAX_FIXES, Fixes

_NODE = r"\$\w+\((?P<node>[^)\s]+)\)"
_ORDER = re.compile(
    rf'(?:\$ns_?\s+at\s+(?P<t>\S+)\s+"\s*\\?)?{_NODE}\s+(?P<verb>setdest|set\s+[XYZ]_)\s+(?P<rest>[^";]*)'
)

Order = tuple[float, str, list[float]]  # Time, verb, arguments.


def is_ns2(source: Source) -> bool:
    return _ORDER.search(source.head) is not None


def read_ns2(source: Source) -> Fixes:
    """A node is a UE from its first timed order until it arrives after its last."""
    starts: dict[str, dict[str, float]] = defaultdict(dict)
    orders: dict[str, list[Order]] = defaultdict(list)
    for line_number, line in enumerate(source.lines(), 1):
        found = _ORDER.match(line.strip())
        if not found:  # Comments, and Tcl that is not about movement.
            if "setdest" in line and line.lstrip().startswith("$"):
                raise source.error(
                    'expected $ns_ at TIME "$node_(N) setdest X Y SPEED"', line_number
                )
            continue
        verb = found["verb"].split()[-1]
        try:
            t_s, values = float(found["t"] or 0), [float(value) for value in found["rest"].split()]
        except ValueError:
            t_s, values = 0.0, []
        in_range = all(abs(value) <= MAX_COORDINATE_M for value in (t_s, *values))
        if (
            not in_range
            or len(values) != (3 if verb == "setdest" else 1)
            or min([t_s, *values[2:]]) < 0
        ):
            wanted = "X, Y and a speed" if verb == "setdest" else "one number"
            raise source.error(
                f"{verb} needs {wanted}, and neither time nor speed may be negative", line_number
            )
        if found["t"] is None and verb != "setdest":
            starts[found["node"]][verb] = values[0]
        elif verb != "Z_":
            orders[found["node"]].append((t_s, verb, values))
        if line_number > MAX_FIXES:
            raise source.error(f"has more than the limit of {MAX_FIXES:,} orders")
    nodes = list(starts | orders)
    for node in nodes:
        if not {"X_", "Y_"} <= starts[node].keys() | {order[1] for order in orders[node]}:
            raise source.error(f"node {node} has no start: `set X_` and `set Y_` are missing")
    tracks = [
        _follow(starts[node], sorted(orders[node], key=lambda order: order[0])) for node in nodes
    ]
    end_s = max((track[-1][0] for track in tracks), default=0.0)
    for track in tracks:
        if track[-1][0] == track[0][0]:  # A node that never moves is there to the end.
            track.append((end_s, *track[-1][1:]))
    points = np.array([point for track in tracks for point in track]).reshape(-1, 3)
    ues = pd.Categorical(np.repeat(nodes, [len(track) for track in tracks]))
    return Fixes(
        ues, Times(points[:, 0], False), Positions(points[:, 1:], False), is_measured=False
    )


def _follow(start: dict[str, float], orders: list[Order]) -> list[tuple[float, float, float]]:
    """`setdest` heads for a point at a speed, until the node is there or the next order comes."""
    points = [(orders[0][0] if orders else 0.0, start.get("X_", 0.0), start.get("Y_", 0.0))]
    for number, (t_s, verb, values) in enumerate(orders):
        _, x_m, y_m = points[-1]
        if verb != "setdest":  # Placed at once; a real leap is dealt with as any other jump.
            x_m, y_m = (values[0], y_m) if verb == "X_" else (x_m, values[0])
        if points[-1][0] == t_s:
            points.pop()
        points.append((t_s, x_m, y_m))
        if verb == "setdest" and values[2] > 0 and (gap_m := math.dist((x_m, y_m), values[:2])) > 0:
            next_s = orders[number + 1][0] if number + 1 < len(orders) else math.inf
            until_s = min(t_s + gap_m / values[2], next_s)
            share = min((until_s - t_s) * values[2] / gap_m, 1.0)
            points.append(
                (until_s, x_m + share * (values[0] - x_m), y_m + share * (values[1] - y_m))
            )
    return points
