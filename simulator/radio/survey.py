"""The strongest cell at each of many places, with its power and its SINR."""

import numpy as np

from estimators.support.kernels import kernel
from simulator.radio.blocks import NO_CELL, find
from simulator.radio.carrier import Carrier
from simulator.radio.choosing import change_height, choose_cells, has_moved_on
from simulator.radio.receiver import MOST_ASKED_TIMES, Receiver
from simulator.radio.reception import receive, sinr_db, strongest, take_gains
from simulator.records import Record, record_type

SURVEY = record_type(cell=np.int64, power_dbm=float, sinr_db=float)


def survey(receiver: Receiver, ue_m: np.ndarray, t_s: float = 0.0) -> np.ndarray:
    """A `SURVEY` record for each row of x, y and height. The power is the whole carrier's."""
    ue_m = np.ascontiguousarray(ue_m, dtype=float)
    found = np.empty(len(ue_m), SURVEY)
    receiver.make_room(min(len(ue_m), MOST_ASKED_TIMES))
    state = (receiver.carrier, receiver.records[0], receiver.blocks, receiver.sheet)
    done = _survey(*state, ue_m, found, 0)
    while done < len(ue_m):
        ahead_m = ue_m[done : done + MOST_ASKED_TIMES]
        ahead_m = ahead_m[: _count_near(receiver.records[0], ahead_m)]
        receiver.fill_sheet(done, np.full(len(ahead_m), t_s), ahead_m)
        done = _survey(*state, ue_m, found, done)
    return found


@kernel
def _survey(
    carrier: Carrier,
    receiver: Record,
    blocks: np.ndarray,
    sheet: np.ndarray,
    ue_m: np.ndarray,
    found: np.ndarray,
    first: int,
) -> int:
    """Fill `found` from row `first` on, as far as the sheet allows. Returns the next row."""
    field = carrier.field[0]
    fading = carrier.fading[0]
    for point in range(first, len(ue_m)):
        x_m, y_m, height_m = ue_m[point]
        if height_m != receiver.height_m:
            change_height(carrier, receiver, blocks, height_m)
        if has_moved_on(receiver, x_m, y_m):
            choose_cells(carrier, receiver, blocks, x_m, y_m, (NO_CELL, NO_CELL))
        if receiver.needs_sheet and not take_gains(receiver, blocks, sheet, point):
            return point
        receive(field, fading, carrier.shapes, receiver, blocks, x_m, y_m)
        best = strongest(blocks)
        number, lane = find(blocks, best)
        found[point].cell = best
        found[point].power_dbm = blocks[number].received_dbm[lane]
        found[point].sinr_db = sinr_db(receiver, blocks, best)
    return len(ue_m)


@kernel
def _count_near(receiver: Record, ue_m: np.ndarray) -> int:
    """How many of the places come before the first at which the cells are chosen anew."""
    for number in range(1, len(ue_m)):
        if has_moved_on(receiver, ue_m[number, 0], ue_m[number, 1]):
            return number
    return len(ue_m)
