"""What a channel is asked, and what it answers."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np

USUAL_CARRIER_GHZ = 2.0
LIGHT_M_PER_NS = 0.3  # So a wavelength is this over the frequency in GHz.
NO_SIGNAL_DB = -250.0  # A cell with this gain or less is not heard.


@dataclass(frozen=True)
class Cells:
    """The m cells that a `Channel` is asked about. ``len(cells)`` is m.

    Attributes
    ----------
    id : numpy.ndarray
        Each cell's id, as in results.
    position_m : numpy.ndarray
        m rows of its antenna's x, y and height. On an endless layout, of the copy near the UE.
    azimuth_deg : numpy.ndarray
        Where the antenna points, clockwise from north (+y). NaN for a cell all round.
    number : numpy.ndarray
        Its place among its layout's cells, from 0.
    site : numpy.ndarray
        A number that only the sectors of one site share.
    """

    id: np.ndarray
    position_m: np.ndarray
    azimuth_deg: np.ndarray
    number: np.ndarray
    site: np.ndarray

    def __len__(self) -> int:
        return len(self.id)


class Channel(Protocol):
    """A radio channel: path loss and all else between antennas. Any class with `gain_db` will do.

    Each UE gets an object of its own. A constructor is given what it names of ``carrier_ghz``,
    ``rng`` (a generator for this UE) and ``shadowing_seed`` (a number that all UEs share).
    cellpace adds the transmit power, and the antennas unless ``includes_antennas`` is true.

    Notes
    -----
    Further names that cellpace looks for, all optional:

    - ``carrier_ghz``: its frequency, for fading and walls too.
    - ``is_rsrp``: if true, it answers with RSRP in dBm, and no power is added.
    - ``usual_measured_cells``: the default of the rule's ``measured_cells``.
    - ``indoors(depth_m)``, ``deepest_indoors_m``: the channel of a UE so far inside a building.
    - ``covers(xy_m)``: about which of these points the report's map may ask.
    - ``check_cells(network, ids)``, ``check_heights(lowest_m, highest_m)``: they yield notes.

    Examples
    --------
    >>> import cellpace
    >>> import numpy as np
    >>> class FreeSpace:
    ...     def __init__(self, carrier_ghz):
    ...         self.wavelength_m = 0.3 / carrier_ghz
    ...
    ...     def gain_db(self, t_s, ue_m, cells):
    ...         distance_m = np.linalg.norm(ue_m[:, None] - cells.position_m, axis=2)
    ...         return 20 * np.log10(self.wavelength_m / (4 * np.pi * distance_m))
    >>> rule = {"kind": "a3", "channel": FreeSpace, "carrier_ghz": 3.5, "failures": False}
    >>> result = cellpace.run("linear", {"handover": rule, "ues.0.count": 1, "duration_s": 30})
    >>> len(result.handovers) > 0
    True
    """

    def gain_db(self, t_s: np.ndarray, ue_m: np.ndarray, cells: Cells) -> np.ndarray:
        """The gain from each cell to the UE. It may be asked ahead of time, and twice.

        Parameters
        ----------
        t_s : numpy.ndarray
            n times.
        ue_m : numpy.ndarray
            n rows of the UE's x, y and height at those times.
        cells : Cells
            m cells.

        Returns
        -------
        numpy.ndarray
            n by m gains in dB, as a rule negative. ``-inf`` means no signal.
        """


class ChannelMaker(NamedTuple):
    """Makes each UE's own channel."""

    make: Callable[..., Any]  # It takes the keywords `carrier_ghz`, `shadowing_seed` and `rng`.
    given_ghz: float | None = None  # The `carrier_ghz` that the channel itself was given.
    default_ghz: float | None = None  # Its constructor's.
    is_seeded: bool = False  # Whether its constructor takes `shadowing_seed` or `rng`.


def ground_distances_m(ue_m: np.ndarray, cells: Cells) -> np.ndarray:
    """The distances over the ground, with a row for each of the UE's places."""
    east_m = ue_m[:, 0, None] - cells.position_m[:, 0]
    north_m = ue_m[:, 1, None] - cells.position_m[:, 1]
    return np.sqrt(east_m**2 + north_m**2)
