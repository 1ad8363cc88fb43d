"""NumPy records, which give the state of a kernel named fields."""

from typing import Any, TypeAlias

import numpy as np

from estimators.support.kernels import inlined, kernel

# One element of an array of records. A kernel that is given one changes it in place.
Record: TypeAlias = Any


def record_type(**fields: type | np.dtype | tuple[type, int]) -> np.dtype:
    """A record's field is `link.serving`, and that of a whole array is `links["serving"]`.

    A field that is given as (type, length) is an array within the record.
    """
    return np.dtype((np.record, np.dtype(list(fields.items()), align=True)))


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
