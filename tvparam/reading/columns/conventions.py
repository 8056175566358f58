"""Tables that follow another tool's convention, whose headers do not say what they hold."""

from collections.abc import Collection

from tvparam.reading.columns.vocabulary import tidy
from tvparam.reading.table import Table
from tvparam.support.errors import InputError

# The output types for which a hub's oracle gives the observed value itself. For the others it gives 0 or 1.
_OBSERVED_UNDER = ("quantile", "median", "mean", "sample")


def read_conventions(table: Table, named: Collection[str]) -> None:
    """Reshape `table` in place. The headers that the user `named` keep their names."""
    if oracle := table.find("oracle_value"):
        _keep_observed_rows(table)
        _rename(table, {oracle: "value"}, named)
    elif table.find("ds") and (values := table.find("y")) and not table.find("x"):
        # Prophet and the Nixtla libraries.
        _rename(table, {values: "value", table.find("unique_id") or "": "region"}, named)


def _rename(table: Table, names: dict[str, str], named: Collection[str]) -> None:
    for header, name in names.items():
        if header and header not in named and name not in table.frame:
            table.rename(header, name)


def _keep_observed_rows(table: Table) -> None:
    """A hub's oracle output repeats each observation for every output type and horizon."""
    if header := table.find("output_type"):
        types = table.frame[header].map(tidy)
        if not (observed := types.isin(_OBSERVED_UNDER)).any():
            raise InputError(
                f"{table.name} is a hub's oracle output, and has only the outcomes of categories or thresholds. "
                "Give the hub's time series, which has the observed values."
            )
        if not observed.all():
            table.facts["rows not used"] = f"those whose '{header}' is a category or a threshold"
        table.frame = table.frame[observed]
    if (date := table.find("target_end_date")) and table.frame[date].isna().any():
        table.frame = table.frame[table.frame[date].notna()]  # Targets of a whole season, such as its peak.
    repeats = (
        "output_type",
        "output_type_id",
        "horizon",
        *(("reference_date", "origin_date") if date else ()),
    )
    table.frame = table.frame.drop(columns=[*filter(None, map(table.find, repeats))]).drop_duplicates()
