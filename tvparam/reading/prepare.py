"""What is settled about a table before its columns get their roles."""

from tvparam.data.roles import LABELS
from tvparam.reading.columns.conventions import read_conventions
from tvparam.reading.columns.date_parts import PARTS, assemble_named, assemble_unnamed
from tvparam.reading.columns.group_columns import melt_ages, melt_years
from tvparam.reading.options import ReadOptions
from tvparam.reading.table import Table


def prepare(table: Table, options: ReadOptions) -> ReadOptions:
    """Reshape `table` in place, and return the options with its column of dates if that was made from parts."""
    named = {role: header for role, name in options.columns.items() if (header := table.find(name))}
    read_conventions(table, named.values())
    if not named.keys() - {*LABELS, *PARTS, "population"}:
        melt_years(table)
        melt_ages(table)
    date = assemble_named(table, options.columns)
    if date is None and not options.columns.get("date"):
        date = assemble_unnamed(table)
    columns = {role: header for role, header in options.columns.items() if role not in PARTS}
    return options.model_copy(update={"columns": columns | ({"date": date} if date else {})})
