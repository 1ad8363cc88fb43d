"""A Parquet file as a table."""

import io

import pandas as pd

from scenarios.readers.files.records import Records
from scenarios.readers.files.source import BYTES_PER_MB, MAX_FILE_BYTES, MAX_LINES, Source


def read_parquet(source: Source) -> Records:
    import pyarrow.parquet

    try:
        file = pyarrow.parquet.ParquetFile(io.BytesIO(source.read_bytes()))
        groups = map(file.metadata.row_group, range(file.metadata.num_row_groups))
        size_bytes = sum(group.total_byte_size for group in groups)
        is_too_large = file.metadata.num_rows > MAX_LINES or size_bytes > MAX_FILE_BYTES
        frame = (
            None
            if is_too_large
            else file.read().to_pandas(ignore_metadata=True, integer_object_nulls=True)
        )
    except (pyarrow.ArrowException, OSError, ValueError) as error:
        raise source.error(f"is damaged Parquet: {error}") from None
    if frame is None:
        limit_mb = MAX_FILE_BYTES // BYTES_PER_MB
        raise source.error(f"holds more than the limit of {MAX_LINES:,} rows or {limit_mb:,} MB")
    frame.index = pd.RangeIndex(1, len(frame) + 1)
    return Records(frame, "row")
