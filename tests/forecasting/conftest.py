import numpy as np
import pandas as pd
import pytest


@pytest.fixture(scope="session")
def counts():
    """Makes simulated daily reports whose cases end at `level` and grow by `growth` a day."""

    def make(days=100, *, level=2000, growth=0.0, weekday=0.0, region="A", seed=0, population=5e7):
        rng, day = np.random.default_rng(seed), np.arange(-60, days)
        expected = level * np.exp(growth * (day - days + 1))
        cases = rng.poisson(expected * (1 + weekday * np.sin(2 * np.pi * day / 7)))
        deaths = rng.poisson(0.02 * expected * np.exp(-14 * growth))
        active = np.convolve(cases, 0.9 ** np.arange(len(day)))[: len(day)].round()
        totals = {"confirmed": cases.cumsum(), "deaths": deaths.cumsum()}
        totals["recovered"] = np.maximum.accumulate((totals["confirmed"] - totals["deaths"] - active).clip(0))
        dates = pd.date_range("2022-01-03", periods=days)
        columns = {name: values[60:] for name, values in totals.items()}
        return pd.DataFrame({"date": dates, "region": region, "population": population, **columns})

    return make


@pytest.fixture(scope="session")
def quantiles():
    """Gives one target of a result as a table of horizons by quantiles."""

    def pivot(result, target, method=None):
        rows = result.forecasts[result.forecasts["target"] == target]
        rows = rows if method is None else rows[rows["method"] == method]
        return rows.pivot(index="horizon", columns="quantile", values="value")

    return pivot


@pytest.fixture(scope="session")
def seasons():
    """Makes simulated weekly cases of some regions, with one wave a year that peaks on the day `peak`."""

    def make(until="2025-12-27", *, peak="2025-02-15", regions="ABC", years=4, size=3000, seed=0, noise=True):
        dates = pd.date_range(end=until, periods=round(52 * years), freq="7D")
        weeks = ((dates - pd.Timestamp(peak)).days / 7 + 26) % 52 - 26
        wave, rng = 0.03 + np.exp(-((weeks / 5) ** 2) / 2), np.random.default_rng(seed)
        means = {name: size * (1 + number) * wave for number, name in enumerate(regions)}
        return pd.concat(
            pd.DataFrame(
                {"date": dates, "region": name, "new_cases": rng.poisson(mean) if noise else np.round(mean)}
            )
            for name, mean in means.items()
        ).reset_index(drop=True)

    return make


@pytest.fixture(scope="session")
def released():
    """Gives weekly cases as releases, each of which has only `share` of its last week."""

    def make(table, share, weeks=12):
        days = sorted(set(table["date"]))[-weeks:]
        return pd.concat(
            table[table["date"] <= day].assign(
                as_of=day + pd.Timedelta(days=4),
                new_cases=lambda rows, day=day: (
                    rows["new_cases"] * np.where(rows["date"] == day, share, 1)
                ).round(),
            )
            for day in days
        ).reset_index(drop=True)

    return make
