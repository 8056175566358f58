"""Drivers' effects and past what-ifs, on simulated outbreaks of another form than the model's, and on a published one.

python benchmarks/drivers.py [no-effect] [averted] [lockdown]

`lockdown` reads $TVPARAM_DATA_DIR.
"""

import os
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.ndimage import gaussian_filter1d
from state_space import POPULATION, REPORTING_FRACTION, Outbreak, seasonal

import tvparam

START = pd.Timestamp("2020-01-05")
KNOWN = {
    "population": POPULATION,
    "generation_time": "6,3",
    "delay": "8,4",
    "reporting_fraction": REPORTING_FRACTION,
}


def counts_of(outbreak: Outbreak, seed: int) -> pd.DataFrame:
    reports = outbreak.reports(seed)
    return pd.DataFrame({"date": START + pd.to_timedelta(reports.last, "D"), "new_cases": reports.values})


def smooth_noise(rng: np.random.Generator, days: int, width: float) -> np.ndarray:
    noise = gaussian_filter1d(rng.normal(size=days + 600), width)[300:-300]
    return (noise - noise.mean()) / noise.std()


def no_effect() -> pd.DataFrame:
    """How often the interval of an unrelated driver leaves out zero. The driver is as smooth as the remainder."""
    rows = []
    for years, width in ((1, 20), (3, 40)):
        for seed in range(40):
            rng, usual = np.random.default_rng(seed), seasonal(years)
            remainder, driver = (smooth_noise(rng, len(usual.r0), width) for _ in range(2))
            outbreak = replace(usual, r0=usual.r0 * np.exp(0.05 * remainder))
            drivers = pd.DataFrame({"date": pd.date_range(START, periods=len(driver)), "unrelated": driver})
            told = {"immune": outbreak.immune, "immunity_days": outbreak.immunity_days, **KNOWN}
            effect = tvparam.estimate(counts_of(outbreak, seed), drivers=drivers, **told).effects.iloc[0]
            rows.append({"years": years, "called real": not effect["lower"] <= 0 <= effect["upper"]})
    return pd.DataFrame(rows).groupby("years").mean()


def averted() -> pd.DataFrame:
    """The cases that a cut in transmission averts, over those that it averts in the simulation itself."""
    days, rows = np.arange(168), []
    outbreaks = {
        "one wave, weekly": Outbreak(np.full(len(days), 1.4)),
        "lockdown, daily": Outbreak(np.select([days < 45, days < 120], [1.7, 0.8], 1.35), period=1),
        "two waves, weekly": Outbreak(1.3 + 0.3 * np.cos(days / 22)),
    }
    scenario = f"beta down 15% from {(START + pd.Timedelta(days=29)).date()}"
    for name, outbreak in outbreaks.items():
        cut = replace(outbreak, r0=outbreak.r0 * np.where(days >= 30, 0.85, 1))
        for seed in range(10):
            truth = (
                outbreak.course(np.random.default_rng(seed)) - cut.course(np.random.default_rng(seed))
            ).sum()
            answer = tvparam.estimate(
                counts_of(outbreak, seed), scenario=scenario, immune=0, **KNOWN
            ).averted.iloc[0]
            error, covers = abs(answer["averted"] / truth - 1), answer["lower"] <= truth <= answer["upper"]
            rows.append({"outbreak": name, "error": error, "covers": covers})
    return (
        pd.DataFrame(rows).groupby("outbreak", sort=False).agg({"error": ["mean", "max"], "covers": "mean"})
    )


def lockdown() -> pd.DataFrame:
    """The percentage by which each measure goes with less transmission, shared by 11 countries."""
    folder = Path(os.environ["TVPARAM_DATA_DIR"]) / "mechanisms"
    counts = pd.read_csv(folder / "flaxman_counts.csv")
    measures = pd.read_csv(folder / "flaxman_interventions.csv").drop(columns="ifr")
    deaths = {"model": "seir", "set": {"fatality": 0.01}}
    runs = {
        "deaths, five measures": (counts.drop(columns="new_cases"), measures, deaths),
        "deaths, lockdown alone": (
            counts.drop(columns="new_cases"),
            measures[["region", "lockdown"]],
            deaths,
        ),
        "cases, five measures": (counts.drop(columns="new_deaths"), measures, {}),
    }
    tables = {}
    for name, (data, drivers, options) in runs.items():
        result = tvparam.estimate(data, drivers=drivers, shared_effects="all", disease="covid-19", **options)
        effects = result.effects.drop_duplicates("driver").set_index("driver")[["estimate", "upper", "lower"]]
        tables[name] = -100 * np.expm1(effects).set_axis(["less, %", "from", "to"], axis=1)
    return pd.concat(tables)


if __name__ == "__main__":
    parts = {"no-effect": no_effect, "averted": averted, "lockdown": lockdown}
    for part in sys.argv[1:] or parts:
        print(parts[part]().round(3).to_string(), end="\n\n", flush=True)
