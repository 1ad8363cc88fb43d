"""A simulation that a script steps through."""

from collections.abc import Mapping
from typing import Any

from estimators.support.arguments import names_bad_arguments
from reports.result import Result
from reports.storage.sink import MemorySink
from scenarios.config.loading import ScenarioSource, load
from scenarios.running.outcomes import OutcomeMaker, ResultBuilder
from scenarios.running.runner import origin_of
from scenarios.running.sizing import size_up
from scenarios.running.world import World
from simulator.engine.simulation import Simulation


class ScenarioSimulation(Simulation):
    """What `start` returns: a `Simulation` that can give its `Result`."""

    def __init__(self, world: World) -> None:
        self._maker = OutcomeMaker(world, table_format=None)
        self._builder = ResultBuilder(world, MemorySink(origin_of(world.scenario)))
        self._result: Result | None = None
        ues = world.ues(range(len(world)))
        super().__init__(world.coverage, ues, world.slots, self._maker.recorder, **world.settings)

    def finish(self) -> Result:
        """Run on until the last trip ends.

        Returns
        -------
        Result
            What `run` would have given. It is in memory; its `save` writes a result folder.
        """
        if self._result is None:
            for _ in self.run():
                self._take_records()
            self._take_records()
            self._result = self._builder.finish()
        return self._result

    def _take_records(self) -> None:
        self._builder.add(self._maker.outcome_of(self._maker.recorder.empty()))


@names_bad_arguments
def start(
    scenario: ScenarioSource, changes: Mapping[str, Any] | None = None, *, seed: int | None = None
) -> ScenarioSimulation:
    """Set a scenario up at t = 0, to step through it and look at it in between.

    Parameters
    ----------
    scenario : str, Path, mapping or Scenario
        As for `run`.
    changes : mapping, optional
        New values by dotted key.
    seed : int, optional
        Replaces the scenario's seed.

    Returns
    -------
    Simulation
        With one more method, ``finish()``, which runs the rest and returns the `Result`.

    Examples
    --------
    >>> import cellpace
    >>> simulation = cellpace.start("linear", {"ues.0.count": 2, "duration_s": 60})
    >>> simulation.run_until(30)
    >>> list(simulation.ues[0].estimates)
    ['count']
    >>> len(simulation.finish().trace)
    10
    """
    world = World(load(scenario, changes, seed=seed))
    size_up(world, is_watched=True)
    return ScenarioSimulation(world)
