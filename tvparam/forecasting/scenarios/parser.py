"""Scenarios as people write them: `beta down 30% from day 7 and omega doubled from 2022-07-10`."""

import re
import unicodedata
from dataclasses import dataclass
from datetime import date

import numpy as np

from tvparam.forecasting.options import LONGEST_HORIZON
from tvparam.models.model import Model
from tvparam.support.arrays import Floats, Ints
from tvparam.support.days import WEEK
from tvparam.support.errors import InputError

LARGEST_FACTOR = 1000

_NUMBER = r"\d+(?:\.\d*)?|\.\d+"
_WHEN = r"day\s+\d{1,4}|\d{4}-\d\d-\d\d"
_WINDOW = rf"(?:\s+from\s+(?P<start>{_WHEN}))?(?:\s+until\s+(?P<end>{_WHEN}))?"
_CAMPAIGN = re.compile(
    rf"vaccinate\s+(?P<amount>{_NUMBER})\s*(?:(?P<percent>%)|(?:(?:doses|people)\s+)?(?:a|per)\s+(?P<unit>day|week))"
    rf"(?:\s+at\s+(?P<efficacy>{_NUMBER})\s*%\s+efficacy)?{_WINDOW}",
    re.IGNORECASE,
)
_CHANGE = re.compile(
    rf"(?P<parameter>\w+)\s*(?:\b(?P<way>up|down)\s+(?:by\s+)?(?P<percent>{_NUMBER})\s*%"
    rf"|\b(?P<word>doubled|tripled|halved)|(?:\btimes|[*×])\s*(?P<factor>{_NUMBER})){_WINDOW}",
    re.IGNORECASE,
)
_DRIVER_CHANGES = tuple(
    re.compile(form, re.IGNORECASE)
    for form in (
        rf"without\s+(?P<driver>.+?){_WINDOW}",
        rf"(?P<driver>[^=]+?)\s*=\s*(?P<value>-?(?:{_NUMBER})){_WINDOW}",
        r"(?P<driver>.+?)\s+(?P<count>\d{1,4})\s+(?P<unit>day|week)s?\s+(?P<way>earlier|later)",
    )
)
_THOUSANDS = re.compile(r"vaccinate [1-9]\d{0,2}(?:,\d{3})+\b", re.IGNORECASE)
_WORDS = {"doubled": 2.0, "tripled": 3.0, "halved": 0.5}
_FORM = (
    "Write it like 'beta down 30% from day 7' or 'masks: beta halved from 2022-07-10 until day 21 and gamma up "
    "10%'. The changes are: up N%, down N%, doubled, tripled, halved, times N. A campaign is written as "
    "'vaccinate 5000 a day from day 7' or 'vaccinate 20% at 80% efficacy until day 28'. A driver is changed as in "
    "'without holidays', 'holidays = 1 from 2022-07-10' or 'holidays 7 days earlier'."
)


@dataclass(frozen=True)
class Change:
    """A parameter times `factor`, from `start` up to but without `end`: dates, or days after the origin."""

    parameter: str
    factor: float
    start: int | date = 0
    end: int | date | None = None

    def daily(self, origin: np.datetime64, horizon: int) -> Floats:
        """[horizon]: the multiplier of each day's rate, which leads to the next day. Day 0 is the origin."""
        days = _window(f"The change of {self.parameter}", self.start, self.end, origin, horizon)
        return np.where(np.isin(np.arange(horizon), days), self.factor, 1.0)


@dataclass(frozen=True)
class Campaign:
    """Vaccination from `start` up to but without `end`: so many `doses` a day, or else a `coverage` in all."""

    doses: float | None
    coverage: float
    efficacy: float = 1.0
    """The share of the vaccinated who cannot be infected any more."""
    start: int | date = 0
    end: int | date | None = None

    def daily_share(self, origin: np.datetime64, horizon: int, population: float | None) -> Floats:
        """[horizon]: the share of the population that is vaccinated on each day."""
        days = _window("The campaign", self.start, self.end, origin, horizon)
        if self.doses is None:
            share = self.coverage / len(days)
        elif population:
            share = self.doses / population
        else:
            raise InputError(
                "A campaign in doses needs a population. Give --population, or a coverage such as 'vaccinate 20%'."
            )
        return np.where(np.isin(np.arange(horizon), days), share, 0.0)


@dataclass(frozen=True)
class DriverChange:
    """A driver at `value`, from `start` up to but without `end`; or else its own values, so many days `later`."""

    driver: str
    value: float | None = None
    later: int = 0
    start: int | date = 0
    end: int | date | None = None

    def applied(self, daily: Floats, today: int, origin: np.datetime64, horizon: int) -> Floats:
        """The driver's `daily` values with this change. `today` is the index of the origin among them."""
        if self.value is None:
            return daily.take(np.arange(len(daily)) - self.later, mode="clip")
        days = _window(f"The change of {self.driver}", self.start, self.end, origin, horizon)
        return np.where(np.isin(np.arange(len(daily)), today + days), self.value, daily)


def _window(
    what: str, start: int | date, end: int | date | None, origin: np.datetime64, horizon: int
) -> Ints:
    """The days of a change, counted from the origin. They may go on after the horizon."""
    first, after = _day(start, origin), horizon if end is None else _day(end, origin)
    if not 0 <= first < min(after, horizon):
        raise InputError(
            f"{what} starts on {origin + first}, and must start from {origin} to "
            f"{origin + horizon - 1} and before its end. Move it, or raise --horizon. For a change in the past, use "
            "`tvparam estimate --scenario`."
        )
    return np.arange(first, after)


@dataclass(frozen=True)
class Scenario:
    name: str
    changes: tuple[Change, ...]
    campaigns: tuple[Campaign, ...] = ()
    drivers: tuple[DriverChange, ...] = ()

    def multipliers(self, model: Model, origin: np.datetime64, horizon: int) -> dict[str, Floats]:
        """[horizon] for each parameter that changes."""
        by_parameter: dict[str, Floats] = {}
        for change in self.changes:
            name = change.parameter if change.parameter in model.parameters else _spelt_out(change.parameter)
            model.parameter(name)
            by_parameter[name] = by_parameter.get(name, 1) * change.daily(origin, horizon)
        return by_parameter


def parse_scenario(text: str) -> Scenario:
    """`[NAME:] CHANGE [and CHANGE ...]`. Without a name, the text is the name."""
    name, _, changes = text.rpartition(":")
    plain = _THOUSANDS.sub(lambda doses: doses[0].replace(",", ""), " ".join(changes.split()))
    parts = re.split(r"\s+and\s+|[,;]", plain)
    read = [_parse_part(part.strip()) for part in parts]
    return Scenario(
        name.strip() or changes.strip(),
        tuple(part for part in read if isinstance(part, Change)),
        tuple(part for part in read if isinstance(part, Campaign)),
        tuple(part for part in read if isinstance(part, DriverChange)),
    )


def _parse_part(text: str) -> Change | Campaign | DriverChange:
    match = next(
        filter(None, (form.fullmatch(text) for form in (_CAMPAIGN, _CHANGE, *_DRIVER_CHANGES))), None
    )
    try:
        if match is None:
            raise ValueError
        start, end = (
            _when(when) if (when := match.groupdict().get(key)) else None for key in ("start", "end")
        )
    except ValueError:
        raise InputError(f"The scenario {text!r:.80} is not understood. {_FORM}") from None
    if match.re is _CAMPAIGN:
        return _campaign(match, start or 0, end)
    if match.re is not _CHANGE:
        return _driver_change(match, start or 0, end)
    if match["way"]:
        factor = 1 + float(match["percent"]) / (100 if match["way"].lower() == "up" else -100)
    else:
        factor = _WORDS[match["word"].lower()] if match["word"] else float(match["factor"])
    if not 0 <= factor <= LARGEST_FACTOR:
        raise InputError(
            f"The scenario '{text}' is out of range. Go from down 100% to times {LARGEST_FACTOR}."
        )
    return Change(match["parameter"], factor, start or 0, end)


def _campaign(words: re.Match[str], start: int | date, end: int | date | None) -> Campaign:
    amount, efficacy = float(words["amount"]), float(words["efficacy"] or 100) / 100
    if efficacy > 1 or (words["percent"] and amount > 100):
        raise InputError(f"The scenario '{words[0]}' is out of range. Keep its shares within 100%.")
    if words["percent"]:
        return Campaign(None, amount / 100, efficacy, start, end)
    return Campaign(amount / (WEEK if words["unit"].lower() == "week" else 1), 0.0, efficacy, start, end)


def _driver_change(words: re.Match[str], start: int | date, end: int | date | None) -> DriverChange:
    if "count" not in words.groupdict():
        return DriverChange(words["driver"], float(words.groupdict().get("value", 0)), start=start, end=end)
    days = int(words["count"]) * (WEEK if words["unit"].lower() == "week" else 1)
    if days > LONGEST_HORIZON:
        raise InputError(
            f"The scenario '{words[0]}' is out of range. Move it by at most {LONGEST_HORIZON} days."
        )
    return DriverChange(words["driver"], later=days if words["way"].lower() == "later" else -days)


def _when(text: str) -> int | date:
    return int(text[3:]) if text[0].isalpha() else date.fromisoformat(text)


def _day(when: int | date, origin: np.datetime64) -> int:
    return when if isinstance(when, int) else int((np.datetime64(when) - origin).astype(int))


def _spelt_out(symbol: str) -> str:
    """γ₁ as gamma1."""
    letters = unicodedata.normalize("NFKC", symbol)
    names = (unicodedata.name(letter, "") for letter in letters)
    spelt = (
        n.split()[-1].lower() if n.startswith("GREEK") else c for c, n in zip(letters, names, strict=True)
    )
    return "".join(spelt).replace("lamda", "lambda")
