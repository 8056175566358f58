"""The options that a message offers have to work when they are pasted, in sh and in cmd.exe."""

import re
import shlex

import numpy as np
import pandas as pd
import pytest

import tvparam
from tvparam.support.remedies import quoted

WEEKS = pd.date_range("2024-01-06", periods=12, freq="7D")
COUNTS = np.array([50, 61, 48, 70, 55, 80, 62, 75, 58, 66, 52, 71])
OPTION = r'--[a-z-]+ (?:"[^"]*"|iso|mmwr|zero|fill|add|replace|start|end|cp1251)'


def table(**columns):
    return pd.DataFrame({"date": WEEKS, **columns})


def stacked(header, labels, **columns):
    return pd.concat(
        table(**{header: label}, **{name: values + at for name, values in columns.items()})
        for at, label in enumerate(labels)
    )


REFUSED = {
    "an unknown count": (table(**{"Betegek szama": COUNTS}), []),
    "unknown counts": (table(alpha=COUNTS, beta=COUNTS + 1), []),
    "awkward marks": (table(**{'sick $US "A" & `b` <c>!': COUNTS}), []),
    "an apostrophe": (table(**{"nombre d'atteints": COUNTS}), []),
    "y alone": (table(y=COUNTS), []),
    "fractions": (table(value=COUNTS / 7), []),
    "an unknown rate": (table(wert=COUNTS / 7), []),
    "rival counts": (table(new_cases=COUNTS, daily_cases=COUNTS + 1), []),
    "rival counts of a disease": (table(flu_cases=COUNTS, flu_infections=COUNTS + 1, rsv_cases=COUNTS), []),
    "rival rates": (table(**{"% WEIGHTED ILI": COUNTS / 70, "%UNWEIGHTED ILI": COUNTS / 80}), []),
    "current or new": (table(infected=COUNTS), []),
    "two dates": (
        table(cases=COUNTS)
        .rename(columns={"date": "onset date"})
        .assign(lab_test_date=WEEKS + pd.Timedelta(days=3)),
        [],
    ),
    "day or month": (table(new_cases=COUNTS).assign(date=[f"{day:02}/03/2021" for day in range(1, 13)]), []),
    "day or month, with a weekday": (
        table(new_cases=COUNTS).assign(date=[f"Mon {day}.3.21" for day in range(1, 13)]),
        [],
    ),
    "thousands or fractions": (table(new_cases=[f"{count}.200" for count in COUNTS]), []),
    "several rows": (
        stacked("Melder's $ way", ["Lab `A`", "Ward (B)"], new_cases=COUNTS).assign(region="R"),
        [],
    ),
    "rates by age": (stacked("age group", ["0-4 years", "5+ years"], rate_per_100000=COUNTS / 7), []),
    "two units": (stacked("target", ["rate per 100000", "percent of visits"], value=COUNTS / 70), []),
    "another calendar": (
        pd.DataFrame({"year": 2025, "week": range(42, 54), "new_cases": COUNTS}),
        ["--weeks", "iso"],
    ),
    "regions with a comma": (
        stacked("region", ["Cote d'Or", "Lot"], new_cases=COUNTS),
        ["--region", "Cote d'Or,Lot"],
    ),
    "a sum of rates": (
        stacked("province", ["A a", "B b"], rate=COUNTS / 7).assign(country="L"),
        ["--region", "L"],
    ),
    "a name that occurs twice": (
        pd.concat(stacked("county", ["Lake", "Pine"], new_cases=COUNTS).assign(state=name) for name in "XY"),
        ["--region", "Lake"],
    ),
    "another code page": (table(region="Московская область", new_cases=COUNTS), []),
}
WARNED = {
    "rivals": table(confirmed_cases=COUNTS, probable_cases=COUNTS, total_cases=2 * COUNTS),
    "nameless": table(value=COUNTS),
    "series": stacked("disease", ["hand, foot & mouth", "flu"], new_cases=COUNTS),
    "label": stacked("ward name's", ["North", "South"], new_cases=COUNTS),
    "parts of dates": pd.DataFrame({"Evi": 2024, "Het szama": range(10, 22), "new_cases": COUNTS}),
    "triangle": table(value_0w=COUNTS, value_1w=COUNTS // 3),
    "indicator": stacked("indicator", ["cases", "Ward census"], value=COUNTS),
}


def as_cmd_exe_splits(text):
    """Only double quotes group words there. Outside them, these marks would end or redirect the command."""
    assert not re.search(r"[&|<>^()]", re.sub(r'"[^"]*"', "", text))
    assert text.count("%") < 2, "the text between two percent signs is taken for a variable"
    return [word.replace('"', "") for word in re.findall(r'(?:"[^"]*"|[^\s"])+', text)]


def remedies(message):
    """Each run of options in `message` that has no placeholder, as arguments."""
    for text in re.findall(rf"{OPTION}(?: {OPTION})*", message):
        assert not re.search(r"[$`\\]|!(?!=)", text), "sh would expand it"
        assert as_cmd_exe_splits(text) == shlex.split(text)
        yield shlex.split(text)


@pytest.mark.slow
@pytest.mark.parametrize("name", REFUSED)
def test_each_remedy_of_a_refusal_works(command, name):
    frame, given = REFUSED[name]
    frame.to_csv("my data.csv", index=False, encoding="cp1251" if "code page" in name else "utf-8")
    refusal = command("check", "my data.csv", *given)
    assert refusal.code == 2
    offered = list(remedies(" ".join(refusal.err.split())))
    assert offered, refusal.err
    for remedy in offered:
        outcome = command("check", "my data.csv", *remedy)
        assert outcome.code == 0, f"{remedy}: {outcome.err}"


@pytest.mark.slow
@pytest.mark.parametrize("name", WARNED)
def test_each_remedy_of_a_warning_works(command, warned, name):
    WARNED[name].to_csv("my data.csv", index=False)
    offered = [remedy for note in warned(tvparam.check("my data.csv")) for remedy in remedies(str(note))]
    assert offered
    for remedy in offered:
        outcome = command("check", "my data.csv", *remedy)
        assert outcome.code == 0, f"{remedy}: {outcome.err}"


def test_no_message_and_no_page_puts_an_options_value_in_single_quotes(root):
    paths = [path for ending in ("py", "toml") for path in (root / "tvparam").rglob(f"*.{ending}")]
    for path in [*paths, *(root / "docs").glob("*.md"), root / "README.md"]:
        assert not re.findall(r"--[a-z][a-z-]+ (?:'|\{[^}]*!r\}).*", path.read_text(encoding="utf-8")), path


def test_a_condition_keeps_its_exclamation_mark():
    assert quoted("status!=open") == '"status!=open"'
