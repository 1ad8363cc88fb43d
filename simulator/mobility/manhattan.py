from estimators.support.parameters import model, parameter
from simulator.layouts.network import Network
from simulator.mobility.streets import Driving, Streets


@model
class Manhattan(Driving):
    """A square grid of streets around the layout's centre: straight on half the time, else left or right."""

    block_m: float = parameter("The distance between streets.", default=100.0, ge=1, le=1e6)
    blocks: int = parameter(
        "Blocks along each side; those outside a file layout are dropped.", default=40, ge=1, le=300
    )

    def on_network(self, network: Network) -> Streets:
        return self.place(network)

    def place(self, network: Network) -> Streets:
        import networkx as nx

        graph, (x_m, y_m), half = (
            nx.grid_2d_graph(self.blocks + 1, self.blocks + 1),
            network.centre_m,
            self.blocks // 2,
        )
        for (column, row), data in graph.nodes(data=True):
            data.update(
                x_m=x_m + (column - half) * self.block_m, y_m=y_m + (row - half) * self.block_m
            )
        return Streets(graph, self.speed_kmh, self.pause_s, within=network.area)
