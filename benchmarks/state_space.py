"""The state-space estimator on simulated outbreaks of another form than its own model, and on published ones.

python benchmarks/state_space.py [other-form] [verdict] [immunity] [length] [published]

`published` reads $TVPARAM_DATA_DIR.
"""

import os
import sys
import time
import tracemalloc
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

import tvparam
from tvparam.estimation.state_space.delay import remaining_delay
from tvparam.estimation.state_space.estimate import estimate
from tvparam.estimation.state_space.inputs import Problem, Stream
from tvparam.models.catalog import load_model
from tvparam.models.facts import Facts
from tvparam.models.periods import with_generation_time
from tvparam.support.delays import Delay

GENERATION_TIME = Delay(mean=6, sd=3)
DELAY = Delay(mean=8, sd=4)
POPULATION = 3_000_000
REPORTING_FRACTION = 0.2
DISPERSION = 40
# The negative binomial size of the number of people whom one case infects.
SUPERSPREADING = 0.5
# The days of steady infections from which an outbreak starts.
SEEDING = 30
# The days before the first report, during which R0 already has its first value.
RUN_IN = 21
# The reporting fractions of He, Ionides and King 2010, doi:10.1098/rsif.2009.0151.
HE_FRACTIONS = {
    "London": 0.49,
    "Birmingham": 0.56,
    "Liverpool": 0.49,
    "Manchester": 0.55,
    "Sheffield": 0.65,
    "Leeds": 0.67,
    "Bristol": 0.63,
}
ENGLAND = 56_000_000


@dataclass(frozen=True)
class Outbreak:
    """A renewal process with superspreading and late reports. It has no compartments."""

    r0: np.ndarray
    period: int = 7
    immune: float = 0.0
    immunity_days: float | None = None
    first_infections: int = 30
    imported: float = 0.0
    """The infectious people who arrive each day."""

    def course(self, rng: np.random.Generator) -> np.ndarray:
        """The expected reports of each day."""
        weights = GENERATION_TIME.daily(first=1)
        infections, infectivity = np.zeros((2, SEEDING + RUN_IN + len(self.r0)))
        infections[:SEEDING] = infectivity[:SEEDING] = self.first_infections
        susceptible = POPULATION * (1 - self.immune)
        for day, r0 in enumerate(np.pad(self.r0, (RUN_IN, 0), "edge"), SEEDING):
            force = r0 * np.convolve(infectivity[max(day - len(weights), 0) : day + 1], weights, "valid")[-1]
            infections[day] = rng.binomial(int(susceptible), -np.expm1(-force / POPULATION))
            infectivity[day] = rng.gamma(SUPERSPREADING * infections[day], 1 / SUPERSPREADING) + self.imported
            susceptible += (POPULATION - susceptible) / (self.immunity_days or np.inf) - infections[day]
        return REPORTING_FRACTION * np.convolve(infections, DELAY.daily())[SEEDING + RUN_IN : len(infections)]

    def reports(self, seed: int) -> Stream:
        rng = np.random.default_rng(seed)
        mean = self.course(rng).reshape(-1, self.period).sum(axis=1)
        last = self.period * np.arange(1, len(mean) + 1) - 1
        counts = rng.negative_binomial(DISPERSION, DISPERSION / (DISPERSION + mean))
        return Stream("new_cases", last - self.period + 1, last, counts.astype(float))

    def problem(self, seed: int, fraction: object = REPORTING_FRACTION) -> Problem:
        model = with_generation_time(load_model("seir"), GENERATION_TIME.mean)
        stream = replace(self.reports(seed), delay=remaining_delay(model, "new_cases", DELAY))
        facts = Facts(reporting_fraction=fraction, immune=self.immune, immunity_days=self.immunity_days)
        return Problem(
            model=model,
            population=POPULATION,
            days=len(self.r0),
            streams=(stream,),
            facts=facts,
            generation_time=GENERATION_TIME,
        )


def seasonal(years: int) -> Outbreak:
    r0 = 1.8 * np.exp(0.15 * np.cos(2 * np.pi * np.arange(364 * years) / 365.25))
    return Outbreak(r0, immune=0.42, immunity_days=500, first_infections=2000, imported=0.2)


def other_form() -> pd.DataFrame:
    """The error of log R0 and the coverage of its band, with a reporting fraction that is right or 30% off."""
    days = np.arange(210)
    outbreaks = {
        "lockdown, daily": Outbreak(np.select([days < 45, days < 120], [1.7, 0.8], 1.35), period=1),
        "two waves, weekly": Outbreak(1.3 + 0.3 * np.cos(days / 22)),
        "four winters, weekly": seasonal(4),
    }
    told = {"right": 0.2, "30% low": 0.14, "30% high": 0.26, "30% high, with an SD of 0.06": (0.26, 0.06)}
    rows = []
    for name, outbreak in outbreaks.items():
        for label, fraction in told.items():
            for seed in range(10):
                findings = estimate(outbreak.problem(seed, fraction))
                r0, kept, warned = findings.r0, slice(21, -28), findings.contradicting_fraction is not None
                error = np.abs(np.log(r0.estimate / outbreak.r0))[kept].mean()
                covers = ((r0.lower <= outbreak.r0) & (outbreak.r0 <= r0.upper))[kept].mean()
                rows.append(
                    {"outbreak": name, "fraction": label, "error": error, "covers": covers, "warned": warned}
                )
    return pd.DataFrame(rows).groupby(["outbreak", "fraction"], sort=False).mean()


def verdict() -> pd.DataFrame:
    """The share of 40 outbreaks that are called time-dependent. Half are daily, and they last 12 to 30 weeks."""
    rows = []
    for seed in range(40):
        rng = np.random.default_rng(seed)
        days, r0 = np.arange(7 * rng.integers(12, 31)), rng.uniform(1.2, 1.8)
        after = days >= rng.uniform(0.25, 0.5) * len(days)
        for change in (0, -0.2, 0.2):
            outbreak = Outbreak(r0 * (1 + change * after), period=7 if seed % 2 else 1)
            found = estimate(outbreak.problem(seed)).evidence["beta"].verdict
            rows.append({"change": change, "called time-dependent": found == "time-dependent"})
    return pd.DataFrame(rows).groupby("change").mean()


def unknown_immunity() -> pd.DataFrame:
    """The verdicts on 20 outbreaks of each kind, when the immune share is given and when it is left out."""
    days = np.arange(175)
    kinds = {
        "constant R0 of 2.5, burns out": Outbreak(np.full(140, 2.5), first_infections=3),
        "constant R0 of 3, half immune": Outbreak(np.full(210, 3.0), immune=0.5),
        "R0 falls from 1.5 to 1.2": Outbreak(np.where(days < 60, 1.5, 1.2)),
    }
    rows = []
    for name, outbreak in kinds.items():
        for seed in range(100, 120):
            problem = replace(outbreak, period=7 if seed % 2 else 1).problem(seed)
            told = {"given": problem.facts, "left out": Facts(reporting_fraction=REPORTING_FRACTION)}
            for label, facts in told.items():
                answer = estimate(replace(problem, facts=facts)).evidence["beta"].verdict
                rows.append({"outbreak": name, "immune": label, "verdict": answer})
    return pd.DataFrame(rows).value_counts(sort=False).unstack(fill_value=0)


def length() -> pd.DataFrame:
    """Time and memory against the length of a weekly series. The yearly pattern has its full size from nine years."""
    rows = []
    for years in (1, 3, 10, 20, 40):
        problem, started = seasonal(years).problem(0), time.process_time()
        estimate(problem)
        seconds = time.process_time() - started
        tracemalloc.start()
        estimate(problem)
        rows.append({"years": years, "seconds": seconds, "MB": tracemalloc.get_traced_memory()[1] / 1e6})
        tracemalloc.stop()
    return pd.DataFrame(rows).set_index("years")


def published() -> pd.DataFrame:
    """Estimates from real outbreaks, beside the published ones."""
    folder = Path(os.environ["TVPARAM_DATA_DIR"]) / "mechanisms"
    return pd.DataFrame([*_measles(folder), _ebola(folder), _alpha(folder)]).set_index("quantity")


def _row(quantity: str, found: pd.Series, published: str) -> dict[str, object]:
    return {"quantity": quantity, **found[["estimate", "lower", "upper"]], "published": published}


def _measles(folder: Path) -> Iterator[dict[str, object]]:
    result = tvparam.estimate(folder / "measles_cities.csv", disease="measles", reporting_fraction="estimate")
    fractions = result.parameters.query("parameter == 'reporting_fraction'").set_index("region")
    for city, fraction in HE_FRACTIONS.items():
        yield _row(f"measles, reporting fraction, {city}", fractions.loc[city], f"{fraction:.2f}")
    r0 = result.rates.query("region == 'London' and parameter == 'R0'")
    yield _row("measles, mean R0, London", r0.mean(numeric_only=True), "20 to 57")


def _ebola(folder: Path) -> dict[str, object]:
    rates = tvparam.estimate(pd.read_csv(folder / "cfr_ebola1976.csv").head(30), disease="ebola").rates
    fatality = rates.query("parameter == 'fatality'").mean(numeric_only=True)
    return _row("Ebola 1976, fatality, first 30 days", fatality, "0.94 (0.87 to 0.98)")


def _alpha(folder: Path) -> dict[str, object]:
    """Each area's cases are split as its tests were, and then added up for England."""
    areas = pd.read_csv(folder / "alpha_england_weekly.csv")
    new = areas.eval("total_cases * s_negative / (s_negative + s_positive)")
    counts = areas[["date"]].assign(old_variant=areas["total_cases"] - new, new_variant=new)
    counts = counts.groupby("date", as_index=False).sum().round()
    model = Path(__file__).parents[1] / "configs/models/two-variants.toml"
    result = tvparam.estimate(counts, model=model, disease="covid-19", population=ENGLAND)
    return _row("Alpha's advantage", result.parameters.set_index("parameter").loc["advantage"], "1.5 to 2.0")


if __name__ == "__main__":
    parts = {
        "other-form": other_form,
        "verdict": verdict,
        "immunity": unknown_immunity,
        "length": length,
        "published": published,
    }
    for part in sys.argv[1:] or parts:
        print(parts[part]().round(3).to_string(), end="\n\n")
