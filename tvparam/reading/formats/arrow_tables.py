"""Parquet and Arrow files."""

import io

import pandas as pd

from tvparam.support import limits
from tvparam.support.errors import InputError


def read_parquet(data: bytes, name: str) -> pd.DataFrame:
    from pyarrow import ArrowException, parquet

    try:
        file = parquet.ParquetFile(io.BytesIO(data))
        about = file.metadata
        limits.check_shape(about.num_rows, about.num_columns, where=name)
        size = sum(about.row_group(group).total_byte_size for group in range(about.num_row_groups))
        limits.check_bytes(size, limits.UNPACKED_BYTES, where=name, unpacked=True)
        return pd.DataFrame(file.read(use_threads=False).to_pandas(date_as_object=False))
    except (ArrowException, OSError) as error:
        raise InputError(f"{name} is not sound Parquet ({error}). Get the file again.") from None


def read_arrow(data: bytes, name: str) -> pd.DataFrame:
    """An Arrow file does not state its size, so that is checked after each batch of rows."""
    from pyarrow import ArrowException, Table, ipc

    try:
        file, batches, size = ipc.open_file(io.BytesIO(data)), [], 0
        for number in range(file.num_record_batches):
            batches.append(file.get_batch(number))
            size += batches[-1].nbytes
            limits.check_bytes(size, limits.UNPACKED_BYTES, where=name, unpacked=True)
        table = Table.from_batches(batches, file.schema)
        limits.check_shape(*table.shape, where=name)
        return pd.DataFrame(table.to_pandas(date_as_object=False))
    except (ArrowException, OSError) as error:
        raise InputError(f"{name} is not a sound Arrow file ({error}). Get the file again.") from None
