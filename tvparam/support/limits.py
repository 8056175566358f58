"""Bounds on input, far above real use, so that a wrong or hostile file is refused quickly."""

from tvparam.support.errors import InputError

FILE_BYTES = 512 * 2**20
UNPACKED_BYTES = 512 * 2**20
JSON_BYTES = 256 * 2**20
JSON_DEPTH = 32
ROWS = 10_000_000
COLUMNS = 20_000
CELLS = 100_000_000
WORKBOOK_CELLS = 20_000_000
REGIONS = 100_000
REGION_DAYS = 20_000_000
SPAN_DAYS = 20_000
DISTINCT_DATES = 100_000
LINE_LIST_COLUMNS = 500
# A longer gap splits a series: between totals, and between counts per period, where filling it would invent cases.
GAP_DAYS, GAP_DAYS_TO_FILL = 366, 56
COUNT = 1e12
SILENCE_SECONDS = 20.0
DOWNLOAD_SECONDS = 300.0


def at_most(amount: float, limit: int, *, what: str, where: str) -> None:
    """Refuse when `where` has more than `limit` of `what`."""
    if amount > limit:
        raise InputError(f"{where} is over the limit of {limit:,} {what}. Keep only the part that you need.")


def check_bytes(size: int, limit: int, *, where: str, unpacked: bool = False) -> None:
    """Refuse more than `limit` bytes."""
    what = "MiB when unpacked" if unpacked else "MiB"
    at_most(size / 2**20, limit // 2**20, what=what, where=where)


def check_shape(rows: int, columns: int, *, where: str) -> None:
    """Refuse a table that is too long, too wide, or both."""
    at_most(rows, ROWS, what="rows", where=where)
    at_most(columns, COLUMNS, what="columns", where=where)
    at_most(rows * columns, CELLS, what="cells", where=where)
