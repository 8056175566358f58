"""Many regions at a glance: their order, one sentence on all, and a row of cells for each."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from tvparam.reporting.briefing.peak import peaks_sentence
from tvparam.reporting.briefing.region import Briefing, Outlook
from tvparam.reporting.briefing.seasons import FEW_CASES
from tvparam.reporting.tables.render import Section, number
from tvparam.reporting.tables.reproduction import PROBABLE
from tvparam.reporting.tables.rounding import SURE, chance, chance_of_growth, digits

_COLUMNS = (
    "region",
    "trend",
    "chance it was growing",
    "Rt",
    "doubling time",
    "latest",
    "against earlier seasons",
    "chance it will be higher",
    "forecast",
    "peak week",
    "chance above threshold",
    "against a flat line",
)
# For the terminal, shorter headers; a column without one is left out.
_SHORT = {
    "chance it was growing": "was growing",
    "chance it will be higher": "will be higher",
    "doubling time": "",
    "against earlier seasons": "",
    "peak week": "",
    "chance above threshold": "threshold",
    "against a flat line": "against flat",
}


_OWN_UNITS = "in each region's own unit and period, which differ; its page names them"


@dataclass(frozen=True)
class Cell:
    text: str = ""
    key: float | str | None = None
    """What it is sorted by. A cell without one comes last."""
    detail: str = ""
    tone: str = ""
    is_range: bool = False
    """Whether the detail is needed to read the text, so that the terminal shows it too."""


def rank(briefing: Briefing) -> tuple[bool, float, float]:
    """The surest growth first, and then the fastest. A few more cases in each week keep a handful from leading."""
    growing, seasons = briefing.trend.chance_growing if briefing.trend else None, briefing.seasons
    speed = (
        (seasons.last / seasons.one_case + FEW_CASES) / (seasons.before / seasons.one_case + FEW_CASES)
        if seasons and seasons.before is not None
        else 0
    )
    return briefing.is_stale, 1 if growing is None else -min(growing, SURE), -speed


def tone(briefing: Briefing) -> str:
    """`growing`, `shrinking` or nothing."""
    return briefing.trend.leaning if briefing.trend and not briefing.is_stale else ""


def cells(briefing: Briefing) -> dict[str, Cell]:
    cells_by_column = {"region": Cell(briefing.region, briefing.region)}
    if (trend := briefing.trend) and briefing.is_stale:
        cells_by_column["trend"] = Cell("no recent reports", detail=f"last on {briefing.last_day:%Y-%m-%d}")
        return cells_by_column
    if trend:
        growing, detail = trend.chance_growing, "" if trend.cut_on is None else f"up to {trend.cut_on.date()}"
        cells_by_column["trend"] = Cell(trend.direction, growing, detail, tone(briefing))
        if growing is not None:
            estimate, lower, upper = digits(trend.rt.estimate, trend.rt.lower, trend.rt.upper)
            cells_by_column["chance it was growing"] = Cell(chance_of_growth(growing), growing)
            cells_by_column["Rt"] = Cell(estimate, trend.rt.estimate, f"({lower} to {upper})", is_range=True)
        if days := trend.doubling_days:
            word = "doubling" if trend.growth.estimate > 0 else "halving"
            cells_by_column["doubling time"] = Cell(f"{days[0]} days", trend.growth.estimate, word)
    if seasons := briefing.seasons:
        about = "" if seasons.latest["complete"] else "≈"
        cells_by_column["latest"] = Cell(about + seasons.last_text, seasons.last, seasons.change)
        if seasons.standing:
            usual = float(pd.Series(seasons.same_time).median())
            cells_by_column["against earlier seasons"] = Cell(
                seasons.standing,
                (seasons.last + seasons.one_case) / (usual + seasons.one_case),
                f"median {seasons.text(usual)}",
            )
    if ahead := briefing.outlook:
        median, lower, upper = ahead.last_digits
        if (higher := ahead.chance_higher) is not None:
            cells_by_column["chance it will be higher"] = Cell(chance_of_growth(higher), higher)
        cells_by_column["forecast"] = Cell(
            median, ahead.last["median"], f"({lower} to {upper})", is_range=True
        )
        if ahead.exceedance is not None and (passing := ahead.chance_of_passing) is not None:
            level = number(ahead.exceedance["threshold"].iloc[0])
            cells_by_column["chance above threshold"] = Cell(
                chance(passing), passing, f"({'now ' * ahead.is_above}> {level})", is_range=True
            )
        record = ahead.track_record
        ratio = None if record.row is None else min(record.row["ratio"], 99)
        detail = "" if ratio is None else f"error × {ratio:.2g}"
        cells_by_column["against a flat line"] = Cell(
            record.verdict, ratio, detail, "caution" * record.is_warning
        )
    if peak := briefing.peak:
        cells_by_column["peak week"] = Cell(peak.week, peak.row["peak_week"].toordinal(), peak.week_detail)
    return cells_by_column


def columns(rows: Sequence[dict[str, Cell]]) -> list[str]:
    """Those that some row has."""
    return [name for name in _COLUMNS if any(name in row for row in rows)]


def headline(briefings: Sequence[Briefing]) -> str:
    leanings = Counter(each.trend.leaning for each in briefings if each.trend and not each.is_stale)
    if not leanings:
        return f"{len(briefings):,} regions."
    up, down = leanings["growing"], leanings["shrinking"]
    rest = len(briefings) - up - down
    return (
        f"The outbreak was probably or surely growing in {up or 'none'} of {len(briefings):,} regions, and "
        f"shrinking in {down or 'none'}."
        + f" In {rest} it was level or unclear, or the counts were too few to tell."
        * bool(rest)
    )


def _coming_weeks(briefings: Sequence[Briefing]) -> list[str]:
    outlooks = [each.outlook for each in briefings if each.outlook]
    if not (chances := [each.chance_higher for each in outlooks if each.chance_higher is not None]):
        return []
    higher, lower = sum(each >= PROBABLE for each in chances), sum(1 - each >= PROBABLE for each in chances)
    return [
        f"Regions that will probably be higher {_direction_times(outlooks)}: {higher or 'none'}. "
        f"Probably not: {lower or 'none'}."
    ]


def _direction_times(outlooks: Sequence[Outlook]) -> str:
    return " or ".join(dict.fromkeys(each.direction_time for each in outlooks if each.direction))


def in_all_regions(briefings: Sequence[Briefing]) -> list[str]:
    """On the coming weeks, the seasons, the threshold and the flat line, for all regions together."""
    current = [each for each in briefings if not each.is_stale]
    statements = _coming_weeks(current)
    if standings := Counter(
        each.seasons.standing for each in current if each.seasons and each.seasons.standing
    ):
        counts = [
            f"{word} in {standings[word]}" for word in ("higher", "similar", "lower") if standings[word]
        ]
        statements.append(f"Against this time of earlier seasons, the latest value is {', '.join(counts)}.")
    outlooks = [each.outlook for each in current if each.outlook]
    if chances := [passing for each in outlooks if (passing := each.chance_of_passing) is not None]:
        now, later = sum(each.is_above for each in outlooks), sum(passing > 0.5 for passing in chances)
        statements.append(
            f"The latest value is above the threshold now in {now or 'none'}, and more likely than not to be so in the "
            f"coming weeks in {later or 'none'}."
        )
    statements += peaks_sentence([each.peak for each in current if each.peak])
    verdicts = Counter(each.track_record.verdict for each in outlooks)
    if scored := verdicts.total() - verdicts["unknown"]:
        statements.append(
            f"Past forecasts did better than a flat line in {scored - verdicts['not better'] or 'none'} "
            f"of {scored} regions, "
            f"by more than chance in {verdicts['better'] or 'none'}."
        )
    elif outlooks:
        statements.append(outlooks[0].track_record.sentence)
    return statements


def legend(briefings: Sequence[Briefing]) -> str:
    """What the columns hold."""
    parts = []
    if every := [each.seasons for each in briefings if each.seasons]:
        seasons = max(every, key=lambda each: each.latest["date"])
        nowcast = " (≈ marks a nowcast)" * any(not each.latest["complete"] for each in every)
        is_mixed = len({(each.measure, each.period) for each in every}) > 1
        latest = f"{seasons.measure} in the {seasons.period} to {seasons.latest['date'].date()}"
        parts.append(f"Latest: {_OWN_UNITS if is_mixed else latest}{nowcast}.")
    if outlooks := [each.outlook for each in briefings if each.outlook]:
        ahead, is_mixed = outlooks[0], len({each.name for each in outlooks}) > 1
        forecast = f"{ahead.name} on {ahead.last['date'].date()}"
        if when := _direction_times(outlooks):
            parts.append(f"Will be higher: {when}, against the latest.")
        parts.append(f"Forecast: {_OWN_UNITS if is_mixed else forecast}.")
        parts += ["Threshold: the chance of being above it at any time until then."] * (
            ahead.exceedance is not None
        )
    times = dict.fromkeys(each.trend.generation_time for each in briefings if each.trend)
    return " ".join([*parts, *[f"Rt: {'; '.join(times)}."] * bool(times), "Ranges are 90% bands."])


def overview_sections(briefings: Sequence[Briefing]) -> list[Section]:
    """For the terminal."""
    rows = [cells(each) for each in briefings]
    table = {
        header: [_in_one_line(row.get(name, Cell())) for row in rows]
        for name in columns(rows)
        if (header := _SHORT.get(name, name))
    }
    return [
        Section(headline(briefings), note="\n".join(in_all_regions(briefings))),
        Section(table=pd.DataFrame(table), note=legend(briefings)),
    ]


def _in_one_line(cell: Cell) -> str:
    return f"{cell.text} {cell.detail}" if cell.is_range else cell.text
