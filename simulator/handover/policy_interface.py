"""What a handover policy is told, and what it can answer."""

from collections.abc import Callable, Hashable, Iterable, Mapping
from typing import NamedTuple, Protocol

import numpy as np

from estimators.interface import Estimate, Measurement


class Prepare(NamedTuple):
    """A policy's answer that names the candidates of a conditional handover.

    Those that are new are prepared, which takes `preparation_ms`, and longer while T310 runs.
    Those that it no longer names are released.

    Attributes
    ----------
    cells : iterable of hashable
        The ids of all cells that the network is to hold ready, such as ``[4, 17]``.
    """

    cells: Iterable[Hashable]


class Execute(NamedTuple):
    """A policy's answer that makes the UE leave at once, with no report and no command.

    Attributes
    ----------
    cell : hashable
        The id of a cell that is prepared.
    """

    cell: Hashable


class RadioEvent(NamedTuple):
    """What a policy's method ``on_outcome`` hears of its link.

    Attributes
    ----------
    t_s : float
        When the UE learns of it.
    kind : str
        ``"handover"``, ``"ping_pong"``, ``"radio_link_failure"``, ``"handover_failure"``,
        ``"reestablishment"`` or ``"recovery"``; for a candidate, ``"prepared"`` or ``"released"``.
    cell : hashable
        The cell that was serving.
    target : hashable
        The cell that it is about: the one joined, aimed at, prepared or released.
    """

    t_s: float
    kind: str
    cell: Hashable
    target: Hashable


class Policy(Protocol):
    """Decides one UE's handovers under the rule `Radio`. Any class with `decide` will do.

    Each UE gets an object of its own. A constructor that names ``rng`` is given a seeded generator.
    A method ``on_outcome(event)`` hears each `RadioEvent` of the UE's link.

    Examples
    --------
    >>> import cellpace
    >>> class Stubborn:
    ...     "Stays until a neighbour is 10 dB stronger."
    ...
    ...     def decide(self, measurement, estimates):
    ...         cell, rsrp_dbm = next(iter(measurement.neighbours.items()))
    ...         return cell if rsrp_dbm > measurement.rsrp_dbm + 10 else None
    >>> rule = {"kind": "radio", "policy": Stubborn}
    >>> result = cellpace.run("linear", {"handover": rule, "ues.0.count": 1, "duration_s": 30})
    >>> len(result.handovers) > 0
    True
    """

    def decide(
        self, measurement: Measurement, estimates: Mapping[str, Estimate]
    ) -> Hashable | Prepare | Execute | None:
        """Called at each measurement while the UE is connected and no handover is under way.

        Parameters
        ----------
        measurement : Measurement
            What the UE has just measured.
        estimates : mapping
            Each estimator's latest `Estimate`, by its name.

        Returns
        -------
        hashable, Prepare, Execute or None
            The id of a cell asks the network for a handover to it. None, like the serving cell,
            means to stay. `Prepare` and `Execute` are the two steps of a conditional handover.
        """


class PolicyMaker(NamedTuple):
    """Makes each UE's own policy, from a random generator that is its own too."""

    make: Callable[[np.random.Generator], Policy]
