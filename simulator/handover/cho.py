"""The rule `cho`: conditional handover."""

from estimators.support.parameters import model, parameter
from simulator.handover.a3 import A3
from simulator.handover.parameters import Parameters
from simulator.handover.settings import decibels


@model
class ConditionalHandover(A3):
    """Conditional handover: cells are prepared early, and the UE then leaves without a command.

    Notes
    -----
    A neighbour is prepared once ``Mn + Ocn > Mp + prepare_offset_db``. Its command reaches the UE
    after `preparation_ms`, or later if T310 runs. From then on the UE holds it to event A3, and
    leaves by itself when that has held for `ttt_ms` (TS 38.300, 9.2.3.4). A handover or a failure
    drops all candidates. The cost is the score ``cells_prepared_per_hour``.

    Examples
    --------
    >>> import cellpace
    >>> rule = cellpace.ConditionalHandover(hysteresis_db=3, load=0.3)
    >>> totals = cellpace.run("linear", {"handover": rule, "ues.0.count": 2}).summary["totals"]
    >>> totals["cells_prepared_per_hour"] > totals["handovers_per_hour"]
    True
    """

    prepare_offset_db: float = decibels(
        "A neighbour is prepared once it leads the serving cell by this. At -2 it is still 2 dB "
        "weaker.",
        -2.0,
    )
    candidates: int = parameter(
        "The most cells that are prepared at once; NR allows 8. The weakest yields to a stronger.",
        default=8,
        ge=1,
        le=4096,
    )

    def _parameters(self) -> Parameters:
        of_a3 = super()._parameters()
        return of_a3._replace(
            needs_command=False,
            candidates=int(self.candidates),
            prepare_offset_db=float(self.prepare_offset_db),
        )
