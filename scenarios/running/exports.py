"""A run's movement as an ns-2 file, and its handovers as GraphML."""

import math
import re
from collections.abc import Iterable, Iterator
from itertools import pairwise
from pathlib import Path

import numpy as np

from estimators.support.errors import InputError
from reports.result import open_result
from reports.storage.folder import check_replaceable, replacing
from scenarios.config.loading import ScenarioSource, load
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


def _is_result(source: ScenarioSource) -> bool:
    return isinstance(source, str | Path) and Path(source, "summary.json").is_file()


def export_ns2(source: ScenarioSource, path: str | Path) -> int:
    """Write the movement of a scenario or result folder. Nodes count from 0 in UE order; returns how many."""
    if _is_result(source) and open_result(str(source)).scenario_toml is None:
        raise InputError(f"{source} holds estimates from logs, and no simulated movement")
    scenario = load(source)
    check_replaceable(Path(path), "an ns-2 export", NS2_MARK, scenario.files())
    world = World(scenario)
    batches, nodes = size_up(world).batches, 0
    with replacing(Path(path)) as draft, draft.open("w", encoding="utf-8", newline="\n") as file:
        for ue in (ue for batch in batches for ue in world.ues(batch)):
            lines = _orders(
                f"$node_({nodes})",
                ue.paths(world.network, world.scenario.seed, world.scenario.duration_s),
            )
            if first := next(lines, None):
                file.write(f"# node {nodes} is {ue.name!a}\n{first}")
                file.writelines(lines)
                nodes += 1
    return nodes


def _orders(node: str, pieces: Iterable[Piece]) -> Iterator[str]:
    last = None
    for piece in pieces:
        times_s = [piece.points[:, T]]
        for before, after in pairwise(piece.points):
            if after[ACCEL]:
                times_s.append(
                    np.linspace(
                        before[T],
                        after[T],
                        math.ceil((after[T] - before[T]) / ACCELERATING_STEP_S) + 1,
                    )
                )
        t_s = np.unique(np.concatenate(times_s))
        points = np.column_stack([t_s, *piece.at(t_s)[:2]]).tolist()
        if last is None:
            yield f"{node} set X_ {points[0][1]:.6f}\n{node} set Y_ {points[0][2]:.6f}\n{node} set Z_ 0\n"
        for (start_s, *here), (end_s, *there) in pairwise(points):
            speed_mps = math.dist(here, there) / (end_s - start_s)
            yield f'$ns_ at {start_s:.9f} "{node} setdest {there[0]:.6f} {there[1]:.6f} {speed_mps:.9f}"\n'
        last = points[-1]
    if last:
        yield f'$ns_ at {last[0]:.9f} "{node} setdest {last[1]:.6f} {last[2]:.6f} 0"\n'


def export_graphml(source: ScenarioSource, path: str | Path) -> int:
    """Write the handover graph of a result folder, or of a scenario after running it. Returns its edge count."""
    import networkx as nx

    scenario = None if _is_result(source) else load(source)
    check_replaceable(
        Path(path), "a handover graph", GRAPHML_MARK, scenario.files() if scenario else ()
    )
    graph = (run(scenario) if scenario else open_result(str(source))).handover_graph()
    for cell in graph:
        if re.search(NOT_IN_XML, str(cell)):
            raise InputError(
                f"{path}: GraphML cannot hold the control character in the cell id {cell!r:.60}"
            )
    with replacing(Path(path)) as draft:
        nx.write_graphml(graph, draft)
    return int(graph.number_of_edges())
