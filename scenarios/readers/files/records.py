"""A table whose columns the format itself names: GeoJSON, a GIS layer, Parquet."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np
import pandas as pd


@dataclass
class Records:
    frame: pd.DataFrame  # Its index numbers the records from 1, for messages.
    noun: str = "record"  # What the format calls one.
    xy: np.ndarray | None = None  # Each row's geometry, if the format has one.
    crs: str | None = None  # Of `xy`.
    left_out: Counter[str] = field(default_factory=Counter)  # Records, by cause.


WGS84 = "EPSG:4326"
NOT_POINTS = "that are not points"
