"""What the state-space estimator found, in words: the verdict, the constants and the drivers' effects."""

import math
from collections.abc import Collection

import pandas as pd

from tvparam.reporting.tables.render import Section
from tvparam.reporting.tables.rounding import digits, rounded, with_band

# The name of the evidence under each Bayes factor, after Kass and Raftery 1995, doi:10.1080/01621459.1995.10476572.
_STRENGTHS = {3: "weak", 20: "moderate", 150: "strong"}
_ASSOCIATION = "These are associations. They do not show that a driver causes the change."


def verdict_sentences(evidence: pd.DataFrame | None) -> list[str]:
    """One sentence for each rate of one region."""
    rows = () if evidence is None else evidence[["parameter", "verdict", "log_bayes_factor"]].to_numpy()
    return [_verdict(*row) for row in rows]


def _verdict(rate: str, verdict: str, log_factor: float) -> str:
    if verdict == "undecided":
        return f"Whether {rate} is constant is undecided: uncounted immunity could explain its fall."
    if verdict == "constant" and log_factor > -math.log(min(_STRENGTHS)):
        return f"A constant {rate} is enough to explain the reports, but a small change cannot be ruled out."
    strength = next(
        (name for most, name in _STRENGTHS.items() if abs(log_factor) < math.log(most)), "very strong"
    )
    return f"The reports give {strength} evidence that {rate} is {verdict}."


def evidence_sections(evidence: pd.DataFrame | None) -> list[Section]:
    """One region in sentences, or the number of regions with each verdict."""
    if evidence is None or evidence.empty:
        return []
    title = "Constant or time-dependent, by the evidence of all the days"
    if evidence["region"].nunique() == 1:
        return [Section(title, note="\n".join(verdict_sentences(evidence)))]
    counts = evidence.groupby(["parameter", "verdict"], sort=False).size()
    return [Section(title, counts.reset_index(name="regions"))]


def parameter_sections(parameters: pd.DataFrame | None) -> list[Section]:
    if parameters is None or (known := parameters.dropna(subset="estimate")).empty:
        return []
    return [
        Section("Estimated constants, with 90% intervals", rounded(_table(known), "estimate", whole=False))
    ]


def effect_sections(
    effects: pd.DataFrame | None, switches: Collection[str], shared: Collection[str]
) -> list[Section]:
    """The `shared` effects and those of a single region in sentences; those of several regions in a table.

    The `switches` are the drivers that are on or off.
    """
    if effects is None or effects.empty:
        return []
    is_spoken = effects["driver"].isin(list(shared)) | (effects["region"].nunique() == 1)
    rows = effects[is_spoken].drop_duplicates("driver")[["driver", "estimate", "lower", "upper"]].to_numpy()
    lines = [_effect(name if name in switches else f"One unit of {name}", *logs) for name, *logs in rows]
    lines += [f"These effects are shared by all regions: {', '.join(shared)}."] * bool(shared)
    sections = [
        Section("Drivers of transmission, with 90% intervals", note="\n".join([*lines, _ASSOCIATION]))
    ]
    if is_spoken.all():
        return sections
    title = "The change in log transmission for one unit of each driver, with 90% intervals"
    return [
        *sections * bool(lines),
        Section(title, rounded(effects[~is_spoken], "estimate", whole=False), _ASSOCIATION),
    ]


def _effect(driver: str, *logs: float) -> str:
    estimate, lower, upper = (100 * math.expm1(min(log, 50)) for log in logs)
    if lower <= 0 <= upper:
        less, more = (text.lstrip("-") for text in digits(estimate, lower, upper)[1:])
        return f"{driver} goes with no clear change in transmission: between {less}% less and {more}% more."
    sizes = (estimate, lower, upper) if estimate > 0 else (-estimate, -upper, -lower)
    change = with_band(*sizes).replace(" (", "% (")
    return f"{driver} goes with {change} {'more' if estimate > 0 else 'less'} transmission."


def _table(table: pd.DataFrame) -> pd.DataFrame:
    return table.drop(columns="region") if table["region"].nunique() == 1 else table
