"""What is settled about a table before its columns get their roles."""

from tvparam.reading.columns.conventions import read_conventions
from tvparam.reading.columns.date_parts import PARTS, assemble_named, assemble_unnamed
from tvparam.reading.options import ReadOptions
from tvparam.reading.table import Table


def prepare(table: Table, options: ReadOptions) -> ReadOptions:
    """Read other tools' conventions, and join the parts of the dates. Returns the options for this table."""
    read_conventions(table, [header for name in options.columns.values() if (header := table.find(name))])
    date = assemble_named(table, options.columns)
    if date is None and not options.columns.get("date"):
        date = assemble_unnamed(table)
    columns = {role: header for role, header in options.columns.items() if role not in PARTS}
    return options.model_copy(update={"columns": columns | ({"date": date} if date else {})})
