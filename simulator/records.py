"""NumPy records, which give the state of a kernel named fields."""

import math
from typing import Any, TypeAlias

import numpy as np

from estimators.support.kernels import inlined, kernel

CACHE_LINE_BYTES = 64
# One element of an array of records. A kernel that is given one changes it in place.
Record: TypeAlias = Any


def record_type(**fields: type | tuple[type, int]) -> np.dtype:
    """A record's field is `link.serving`, and that of a whole array is `links["serving"]`.

    A field that is given as (type, length) is an array within the record.
    """
    return np.dtype((np.record, np.dtype(list(fields.items()), align=True)))


def lined_type(**fields: type | tuple[type, int]) -> np.dtype:
    """A `record_type` that fills whole cache lines. Its arrays should come first."""
    spare_bytes = -record_type(**fields).itemsize % CACHE_LINE_BYTES
    return record_type(**fields, padding=(np.uint8, spare_bytes or CACHE_LINE_BYTES))


def lined_zeros(shape: tuple[int, ...], dtype: np.dtype) -> np.ndarray:
    """Records that begin on a cache line. A vector that spans two lines takes twice as long."""
    size = math.prod(shape) * dtype.itemsize
    memory = np.zeros(size + CACHE_LINE_BYTES, np.uint8)
    first = -memory.ctypes.data % CACHE_LINE_BYTES
    return memory[first : first + size].view(dtype).reshape(shape)


def one_record(dtype: np.dtype, **values: float) -> np.ndarray:
    """An array of one record, through which kernels can change it. Other fields are zero."""
    records = np.zeros(1, dtype)
    for name, value in values.items():
        records[name] = value
    return records


@inlined
def with_room(records: np.ndarray, used: int) -> np.ndarray:
    """`records`, or a longer copy if there is none at index `used`."""
    return records if used < len(records) else _doubled(records)


@kernel
def _doubled(records: np.ndarray) -> np.ndarray:
    longer = np.empty(2 * len(records), records.dtype)
    for index in range(len(records)):
        longer[index] = records[index]
    return longer
