"""`check`: what was recognised and repaired, and the cleaned table."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from io import StringIO
from typing import Any, Unpack

import numpy as np
import pandas as pd

from tvparam.api._finish import finish
from tvparam.api._inputs import Inputs, notes_of, open_inputs
from tvparam.api._request import Config, Data, open_request
from tvparam.api.keywords.commands import CheckKeywords
from tvparam.api.keywords.option import with_keywords
from tvparam.api.result import Result
from tvparam.data.daily_grid import DailyGrid
from tvparam.data.repair import repair_segments
from tvparam.data.repairs.entry import REPAIR_COLUMNS, Repair
from tvparam.data.roles import COUNTS, INCREASES
from tvparam.data.snapshot import PublishedRegion
from tvparam.notes.wording import listing
from tvparam.reporting.tables.files import write_csv
from tvparam.reporting.tables.render import Section

_FACTS = (
    "format",
    "sheet",
    "encoding",
    "layout",
    "dates",
    "releases",
    "release_used",
    "counts_named_by",
    "rows_not_used",
)
_MOST_LISTED = 40


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Check(Result):
    """The result of `check`."""

    cleaned: pd.DataFrame
    """date, region, population and the repaired counts. What would rest on an assumption is left blank.

    A week or a month is one row, dated by its last day, with its first as `period_start`.
    """
    repairs: pd.DataFrame
    """region, column, kind, first, last, amount (in people), message, added (to the total)."""
    regions: pd.DataFrame
    """region, first, last, days, period, population, the last day's counts, and the number of repairs."""

    def _summary(self) -> list[Section]:
        files = [_file_section(account) for account in self.record.recognised]
        assumed = [
            f"{region}: {sentence}"
            for region, notes in self.record.regions.items()
            for sentence in notes.assumptions
        ]
        more = [f"... and {len(assumed) - _MOST_LISTED} more"] if len(assumed) > _MOST_LISTED else []
        assumptions = [Section("Assumed", note="\n".join(assumed[:_MOST_LISTED] + more))] if assumed else []
        names = {notes.measure for notes in self.record.regions.values()} - {"cases"}
        regions = self.regions.rename(columns={"confirmed": names.pop()} if len(names) == 1 else {})
        return [*files, Section("Regions, on their last day", regions), self._repairs(), *assumptions]

    def _csv(self) -> str:
        text = StringIO()
        write_csv(self.cleaned, text, simulated=self.record.simulated)
        return text.getvalue()

    def _repairs(self) -> Section:
        repairs, several = self.repairs, len(self.regions) > 1
        if repairs.empty:
            return Section(note="No repair was needed.")
        if len(repairs) <= _MOST_LISTED or not several:
            lines = [
                f"{f'{row.region}, ' * several}{row.column}, {_days(row)}: {row.message}"
                for notes in self.record.regions.values()
                for row in notes.repairs
            ]
            return Section(f"Repairs: {len(lines)}", note="\n".join(lines))
        kinds = repairs.groupby(["column", "kind"], sort=False).agg(
            repairs=("amount", "size"), regions=("region", "nunique"), amount=("amount", "sum")
        )
        note = "--region NAME lists those of one region. --out DIR saves them all."
        return Section(f"Repairs: {len(repairs):,}", kinds.reset_index(), note)


@with_keywords(CheckKeywords)
def check(data: Data = None, *, config: Config = None, **options: Unpack[CheckKeywords]) -> Check:
    """Read and repair the data as every other function does, and say what was done. No population is needed.

    Parameters
    ----------
    data : DataFrame, path, URL or a list of them, optional
        Default: the config's data, or else the simulated example.
    config : path, optional
        A TOML file of settings, which the other keywords override.
    **options
        Those of `CheckKeywords`.

    Returns
    -------
    Check
        With the tables `cleaned`, `repairs` and `regions`.
    """
    request = open_request("check", data, config, options)
    result = _check(open_inputs(request), daily=bool(options.get("daily")))
    return finish(replace(result, _plain_text=result._csv) if options.get("csv") else result, request)


def _check(inputs: Inputs, *, daily: bool) -> Check:
    found, failures = inputs.each_region(partial(repair_segments, options=inputs.settings), "Checking")
    notes = {
        region: notes_of(
            segments, assumptions=(line for series in segments for line in series.assumed.values())
        )
        for region, segments in found.items()
    }
    record = inputs.record("check", notes, failures)
    joined = {
        region: _running_on(segments, inputs.snapshot.regions[region]) for region, segments in found.items()
    }
    every = [
        replace(series, period_ends=None) if daily else series for own in joined.values() for series in own
    ]
    repairs = [entry.as_row() for region in notes.values() for entry in region.repairs]
    return Check(
        record=record,
        cleaned=record.with_measure(_cleaned(every)),
        repairs=pd.DataFrame(repairs, columns=REPAIR_COLUMNS).astype({"amount": float, "added": float}),
        regions=pd.DataFrame(map(_overview, joined.values())).dropna(axis=1, how="all"),
    )


def _running_on(segments: Sequence[DailyGrid], reports: PublishedRegion) -> list[DailyGrid]:
    """The stretches, with the totals that are sums of the file's counts carried across the gaps."""
    carried = {
        total: 0.0
        for total, new in INCREASES.items()
        if new in reports.columns and total not in reports.columns
    }
    joined = []
    for series in segments:
        totals = {
            name: series.columns[name] + earlier
            for name, earlier in carried.items()
            if name in series.columns
        }
        carried |= {name: values[-1] for name, values in totals.items()}
        joined.append(replace(series, columns={**series.columns, **totals}))
    return joined


def _cleaned(every: Sequence[DailyGrid]) -> pd.DataFrame:
    lengths = [len(series.ends) for series in every]
    given = [{name: s.by_period(name) for name in s.columns if name not in s.assumed} for s in every]
    dates, spans = np.concatenate([s.dates[s.ends] for s in every]), np.concatenate([s.spans for s in every])
    present = dict.fromkeys(name for columns in given for name in columns)
    names = [name for name in dict.fromkeys((*COUNTS, *present)) if name in present]
    counts = {
        name: np.concatenate([c.get(name, np.full(n, np.nan)) for c, n in zip(given, lengths, strict=True)])
        for name in names
    }
    table = pd.DataFrame(
        {
            "date": dates,
            **({"period_start": dates - (spans - 1)} if spans.max() > 1 else {}),
            "region": np.repeat(np.array([series.region for series in every], dtype=object), lengths),
            "population": np.repeat([series.population or np.nan for series in every], lengths),
            **counts,
        }
    ).dropna(axis=1, how="all")
    # Spreading leaves errors in the last digits, which would make a whole total look fractional.
    for name, values in table.select_dtypes(float).items():
        whole = values.round()
        exact = values.mask(np.isclose(values, whole, rtol=1e-12, atol=1e-6), whole)
        table[name] = exact.astype(int) if (exact == whole).all() else exact
    return table


def _overview(segments: Sequence[DailyGrid]) -> dict[str, object]:
    series = segments[-1]
    shown = [name for name in ("confirmed", "recovered", "deaths", "active") if name not in series.assumed]
    return {
        "region": series.region,
        "first": segments[0].dates[0].item(),
        "last": series.dates[-1].item(),
        "days": sum(len(each.dates) for each in segments),
        "period": series.period,
        "population": series.population,
        **{name: round(series.columns[name][-1]) if name in series.columns else None for name in shown},
        "repairs": sum(len(each.repairs) for each in segments),
    }


def _file_section(account: Mapping[str, Any]) -> Section:
    by_values = account.get("told_by_values", ())
    roles = [
        (role, header, "its values" if role in by_values else "its name")
        for role, header in account["columns"].items()
    ]
    lines = [f"{fact.replace('_', ' ').capitalize()}: {account[fact]}" for fact in _FACTS if fact in account]
    if account.get("unused"):
        lines.append(f"Not used: {listing(account['unused'], 40)}")
    table = pd.DataFrame(roles, columns=["role", "column", "recognised by"])
    return Section(
        account["source"], table if by_values else table.drop(columns="recognised by"), "\n".join(lines)
    )


def _days(entry: Repair) -> str:
    return str(entry.first) if entry.first == entry.last else f"{entry.first} to {entry.last}"
