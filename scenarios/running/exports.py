"""A run's movement as an ns-2 file, and its handovers as GraphML."""

import math
import re
from collections.abc import Iterable, Iterator
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from estimators.support.errors import InputError
from reports.result import open_result
from reports.storage.folder import check_replaceable, replacing
from scenarios.config.loading import ScenarioSource, load
from scenarios.running.outcomes import simulate
from scenarios.running.runner import run
from scenarios.running.sizing import size_up
from scenarios.running.world import World
from simulator.mobility.path import ACCEL, T
from simulator.mobility.path import Path as Piece

# ns-2 knows only steady speeds. Steps this long stay within 3 cm of a leg at 1 m/s².
ACCELERATING_STEP_S = 0.5
# How an earlier export is known. A graph without edges has no key for their counts.
NS2_MARK = rb"^# node 0 is "
GRAPHML_MARK = rb'(?s)^<\?xml.*<graphml.*(attr.name="handovers"|<graph edgedefault="directed" ?/>)'
NOT_IN_XML = "[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]"  # XML 1.0, §2.2.


class _Fix(NamedTuple):
    t_s: float
    x_m: float
    y_m: float


def _is_result(source: ScenarioSource) -> bool:
    return isinstance(source, str | Path) and Path(source, "summary.json").is_file()


def export_ns2(source: ScenarioSource, path: str | Path) -> int:
    """Write the movement of a scenario as an ns-2 file, which ns-3 reads too.

    Parameters
    ----------
    source : str, Path, mapping or Scenario
        A scenario or a result folder.
    path : str or Path
        The file. Only an earlier export is replaced.

    Returns
    -------
    int
        The number of nodes. They count from 0, in the order of the UEs.
    """
    if _is_result(source) and open_result(str(source)).scenario_toml is None:
        raise InputError(f"{source} holds estimates from logs, and no simulated movement")
    scenario = load(source)
    check_replaceable(Path(path), "an ns-2 export", NS2_MARK, scenario.files())
    world = World(scenario)
    batches = size_up(world).batches
    trips = _simulated_trips(world) if world.is_live else _waypoint_trips(world, batches)
    nodes = 0
    with replacing(Path(path)) as draft, draft.open("w", encoding="utf-8", newline="\n") as file:
        for name, pieces in trips:
            lines = _orders(f"$node_({nodes})", pieces)
            first_line = next(lines, None)
            if first_line:
                file.write(f"# node {nodes} is {name!a}\n{first_line}")
                file.writelines(lines)
                nodes += 1
    return nodes


def _waypoint_trips(world: World, batches: list[range]) -> Iterator[tuple[str, Iterable[Piece]]]:
    scenario = world.scenario
    for batch in batches:
        for ue in world.ues(batch):
            yield ue.name, ue.paths(world.network, scenario.seed, scenario.duration_s)


def _simulated_trips(world: World) -> Iterator[tuple[str, Iterable[Piece]]]:
    """Where live UEs go is known only by running them."""
    numbers = range(len(world))
    pieces: dict[str, list[Piece]] = {ue.name: [] for ue in world.ues(numbers)}
    for tables in simulate(world, numbers, world.recorder(pieces.keys(), shown_s=math.inf)):
        for name, points in tables.paths.items():
            pieces[name].append(Piece(points))
    yield from pieces.items()


def _orders(node: str, pieces: Iterable[Piece]) -> Iterator[str]:
    last_fix = None
    for piece in pieces:
        fixes = _fixes(piece)
        if last_fix is None:
            yield f"{node} set X_ {fixes[0].x_m:.6f}\n"
            yield f"{node} set Y_ {fixes[0].y_m:.6f}\n"
            yield f"{node} set Z_ 0\n"
        for here, there in pairwise(fixes):
            distance_m = math.hypot(there.x_m - here.x_m, there.y_m - here.y_m)
            speed_mps = distance_m / (there.t_s - here.t_s)
            yield _setdest(node, here.t_s, there, f"{speed_mps:.9f}")
        last_fix = fixes[-1]
    if last_fix:
        yield _setdest(node, last_fix.t_s, last_fix, "0")


def _setdest(node: str, t_s: float, target: _Fix, speed_mps: str) -> str:
    return f'$ns_ at {t_s:.9f} "{node} setdest {target.x_m:.6f} {target.y_m:.6f} {speed_mps}"\n'


def _fixes(piece: Piece) -> list[_Fix]:
    """The waypoints, and more of them on a leg that accelerates."""
    times_s = [piece.points[:, T]]
    for before, after in pairwise(piece.points):
        if after[ACCEL]:
            steps = math.ceil((after[T] - before[T]) / ACCELERATING_STEP_S)
            times_s.append(np.linspace(before[T], after[T], steps + 1))
    t_s = np.unique(np.concatenate(times_s))
    samples = piece.at(t_s)
    return list(map(_Fix, t_s.tolist(), samples.x_m.tolist(), samples.y_m.tolist()))


def export_graphml(source: ScenarioSource, path: str | Path) -> int:
    """Write the graph of handovers between cells as GraphML.

    Parameters
    ----------
    source : str, Path, mapping or Scenario
        A result folder, or a scenario, which is then run.
    path : str or Path
        The file. Only an earlier export is replaced.

    Returns
    -------
    int
        The number of edges.
    """
    import networkx as nx

    scenario = None if _is_result(source) else load(source)
    inputs = scenario.files() if scenario else []
    check_replaceable(Path(path), "a handover graph", GRAPHML_MARK, inputs)
    result = run(scenario) if scenario else open_result(str(source))
    graph = result.handover_graph()
    for cell in graph:
        if re.search(NOT_IN_XML, str(cell)):
            raise InputError(
                f"{path}: GraphML cannot hold the control character in the cell id {cell!r:.60}"
            )
    with replacing(Path(path)) as draft:
        nx.write_graphml(graph, draft)
    return int(graph.number_of_edges())
