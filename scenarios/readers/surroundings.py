"""The one hook by which a layout or a mobility model reads its file, or adapts to the sites."""

from typing import Any, NamedTuple

import numpy as np

from estimators.support.notes import Note
from scenarios.readers.frame import Frame
from simulator.layouts.network import Network
from simulator.plugins import blame, blame_if_users


class Surroundings(NamedTuple):
    """What a model's method `bound_to` gets. It returns what is to be used in the model's place."""

    frame: Frame  # The coordinate system that all files share.
    notes: list[Note]  # The run's, to add to.
    rng: np.random.Generator  # The layout's.
    network: Network | None = None  # None while the layout itself is made.


def bound(model: Any, surroundings: Surroundings, who: str) -> Any:
    """The model as it is used in these surroundings. Most have no hook, and stay as they are."""
    if hasattr(model, "bound_to"):
        with blame_if_users(who):
            returned = model.bound_to(surroundings)
        model = model if returned is None else returned
    if surroundings.network and hasattr(model, "on_network"):
        with blame(who):
            returned = model.on_network(surroundings.network)
        model = model if returned is None else returned
    return model
