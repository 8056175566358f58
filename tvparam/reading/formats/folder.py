"""A table that is stored as a folder of files, as a hub's partitioned target data are."""

import hashlib
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from urllib.parse import unquote

import pandas as pd

from tvparam.notes.wording import listing
from tvparam.reading.table import Table
from tvparam.support import limits
from tvparam.support.errors import InputError

_DATA_ENDINGS = (".csv", ".tsv", ".parquet", ".arrow", ".feather", ".gz")
# What a partitioned folder calls the rows that have no value.
_NO_VALUE = "__HIVE_DEFAULT_PARTITION__"


def read_folder(folder: Path, read_file: Callable[[Path], Table]) -> Table:
    """The rows of all its files. A subfolder such as `target=flu` gives its files a column with that value."""
    paths = _data_files(folder)
    name = folder.resolve().name
    limits.check_bytes(sum(path.stat().st_size for path in paths), limits.FILE_BYTES, where=name)
    tables, rows = list[Table](), 0
    for path in paths:
        table = read_file(path)
        keys = _partition_of(path.relative_to(folder))
        table.frame = table.frame.assign(**keys)
        table.given_headers = list(dict.fromkeys([*table.given_headers, *keys]))
        if tables and set(table.headers) != set(tables[0].headers):
            raise InputError(
                f"The files in the folder {name} are not parts of one table: "
                f"{listing(each.relative_to(folder) for each in (paths[0], path))} have different columns. "
                "Name the files that you want, in place of the folder."
            )
        tables.append(table)
        limits.check_shape(rows := rows + len(table.frame), len(table.headers), where=name)
    frame = pd.concat([table.frame for table in tables]).set_axis(pd.RangeIndex(1, rows + 1))
    content = "\n".join(
        f"{path.relative_to(folder).as_posix()} {table.sha256}"
        for path, table in zip(paths, tables, strict=True)
    )
    return replace(
        tables[0],
        name=name,
        frame=frame,
        facts=tables[0].facts | {"format": f"{tables[0].facts['format']}; a folder of {len(paths):,} files"},
        notes=[note for table in tables for note in table.notes],
        sha256=hashlib.sha256(content.encode()).hexdigest(),
    )


def _data_files(folder: Path) -> list[Path]:
    """Those in the folder itself and in its partitions. Names that begin with `.` or `_` are bookkeeping."""
    paths = [path for path in _entries(folder) if path.suffix.lower() in _DATA_ENDINGS]
    if not paths:
        raise InputError(
            f"{folder} is a folder, and has no CSV, Parquet or Arrow files. Give the path of a data file."
        )
    return paths


def _entries(folder: Path) -> list[Path]:
    try:
        entries = sorted(path for path in folder.iterdir() if not path.name.startswith((".", "_")))
    except OSError as error:
        raise InputError(f"Cannot read {folder}: {error.strerror}. Give the path of a data file.") from None
    partitions = [path for path in entries if "=" in path.name and path.is_dir() and not path.is_symlink()]
    return [*filter(Path.is_file, entries), *(path for inner in partitions for path in _entries(inner))]


def _partition_of(path: Path) -> dict[str, str | None]:
    pairs = (part.partition("=") for part in path.parts[:-1])
    return {unquote(key): None if value == _NO_VALUE else unquote(value) for key, _, value in pairs}
