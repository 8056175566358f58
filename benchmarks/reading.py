"""Time and peak memory of reading and repair, and the time to refuse input that is past a limit.

Run: python benchmarks/reading.py. The data are simulated. Each case runs in a process of its own.
"""

import gzip
import json
import resource
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from tvparam.data.options import RepairOptions
from tvparam.data.repair import repair
from tvparam.reading.options import ReadOptions
from tvparam.reading.read import read
from tvparam.support import limits
from tvparam.support.errors import InputError

DAYS = 1000


def long_table(rows: int) -> pd.DataFrame:
    """Regions of 1,000 days each, which report nothing on Sundays."""
    regions = rows // DAYS
    days = pd.date_range("2020-03-01", periods=DAYS)
    totals = pd.DataFrame(np.random.default_rng(0).poisson(400, (DAYS, regions)).cumsum(axis=0), index=days)
    totals.loc[days.dayofweek == 6] = np.nan
    confirmed = totals.ffill().fillna(0).to_numpy(int).T.ravel()
    return pd.DataFrame(
        {
            "date": np.tile(days, regions),
            "region": np.repeat([f"District {number}" for number in range(regions)], DAYS),
            "population": 5_000_000,
            "confirmed": confirmed,
            "recovered": (confirmed - 5000).clip(0),
            "deaths": confirmed // 100,
        }
    )


def write_european(table: pd.DataFrame, path: Path) -> None:
    numbers = table.select_dtypes(int).map(lambda number: f"{number:,}".replace(",", "."))
    table.assign(**numbers).to_csv(path, index=False, sep=";", date_format="%d.%m.%Y", encoding="utf-16")


def write_workbook(table: pd.DataFrame, path: Path) -> None:
    import openpyxl

    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet()
    sheet.append(list(table))
    for row in table.itertuples(index=False):
        sheet.append(row)
    book.save(path)


def write_gzip_bomb(_: pd.DataFrame, path: Path) -> None:
    path.write_bytes(gzip.compress(b"0" * 2**24) * 256)


def write_large_file(_: pd.DataFrame, path: Path) -> None:
    with path.open("wb") as file:
        file.truncate(limits.FILE_BYTES + 1)


WRITERS: dict[str, Callable[[pd.DataFrame, Path], object]] = {
    "CSV": lambda table, path: table.to_csv(path, index=False),
    "CSV, UTF-16, 1.234, day first": write_european,
    "CSV, one column a day": lambda t, path: t.pivot(
        index="region", columns="date", values="confirmed"
    ).to_csv(path),
    "JSON": lambda table, path: table.to_json(path, orient="records", date_format="iso"),
    "Parquet": lambda table, path: table.to_parquet(path),
    "xlsx": write_workbook,
    "gzip of 4 GiB": write_gzip_bomb,
    "file over the limit": write_large_file,
    "JSON nested 100,000 deep": lambda _, path: path.write_text("[" * 100_000 + "]" * 100_000),
}
CASES = [
    *(("CSV", rows) for rows in (250_000, 500_000, 1_000_000, 2_000_000)),
    *((name, 1_000_000) for name in list(WRITERS)[1:6]),
    *((name, 0) for name in list(WRITERS)[6:]),
]


def write(name: str, rows: int, path: Path) -> None:
    WRITERS[name](long_table(rows) if rows else pd.DataFrame(), path)


def measure(path: Path) -> dict[str, object]:
    """Processor seconds, which other work on the machine does not inflate."""
    started = time.process_time()
    try:
        regions = read([path], ReadOptions()).regions
    except InputError:
        return {"refused_s": round(time.process_time() - started, 2), "peak_mb": peak_megabytes()}
    loaded, peak = time.process_time(), peak_megabytes()
    days = sum(repair(reports, RepairOptions()).days for reports in regions.values())
    per_year = (time.process_time() - loaded) / days * 365
    return {
        "read_s": round(loaded - started, 2),
        "peak_mb": peak,
        "repair_ms_a_year": round(1e3 * per_year, 2),
    }


def peak_megabytes() -> int:
    unit = 1 if sys.platform == "darwin" else 1024
    return round(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6)


def in_own_process(work: Callable[..., Any], *arguments: object) -> Any:
    with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as pool:
        return pool.submit(work, *arguments).result()


def results() -> Iterator[dict[str, object]]:
    for name, rows in CASES:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / "cases"
            in_own_process(write, name, rows, path)
            yield {"input": name, "rows": rows, **in_own_process(measure, path)}


if __name__ == "__main__":
    for result in results():
        print(json.dumps(result), flush=True)
