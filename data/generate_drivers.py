"""Write the simulated example of drivers: `python data/generate_drivers.py`.

An influenza-like disease in one invented town, by a stochastic SEIRS model. Its transmission is lower in school
holidays and in humid weather, and also wanders for reasons that no file records.
"""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.ndimage import gaussian_filter1d

SEED = 2026
POPULATION = 2_000_000
DAYS = pd.date_range("2022-01-02", periods=7 * 156)
LATENT_DAYS = 1.6
INFECTIOUS_DAYS = 1.6
IMMUNE_DAYS = 600
IMMUNE_AT_START = 0.4
R0 = 1.8
REPORTED_SHARE = 0.05
DISPERSION = 80
STEPS_A_DAY = 8
# The change in log transmission for a holiday, and for one gram of water in a cubic metre of air.
EFFECTS = {"holiday": -0.15, "humidity": -0.02}
# The days of the year on which each holiday begins and ends. All move by up to two weeks from year to year.
HOLIDAYS = ((45, 54), (100, 114), (200, 242), (295, 304))


def smooth_noise(rng: np.random.Generator, width: float) -> np.ndarray:
    noise = gaussian_filter1d(rng.normal(size=len(DAYS)), width)
    return noise / noise.std()


def daily_drivers(rng: np.random.Generator) -> pd.DataFrame:
    day = DAYS.day_of_year - rng.integers(-14, 15, 3)[DAYS.year - DAYS.year[0]]
    holiday = np.any([(first <= day) & (day < last) for first, last in HOLIDAYS], axis=0)
    humidity = 9 - 3 * np.cos(2 * np.pi * (DAYS.day_of_year - 20) / 365) + 1.5 * smooth_noise(rng, 8)
    return pd.DataFrame({"date": DAYS, "holiday": holiday.astype(int), "humidity": np.round(humidity, 1)})


def weekly_cases(drivers: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    explained = sum(effect * (drivers[name] - drivers[name].mean()) for name, effect in EFFECTS.items())
    beta = R0 / INFECTIOUS_DAYS * np.exp(explained.to_numpy() + 0.02 * smooth_noise(rng, 40))
    susceptible, exposed, infectious = round(POPULATION * (1 - IMMUNE_AT_START)), 1000, 1000
    onsets = np.zeros(len(DAYS) + 1)
    for day in np.repeat(np.arange(len(DAYS)), STEPS_A_DAY):
        people = [susceptible, exposed, infectious, POPULATION - susceptible - exposed - infectious]
        rates = [
            beta[day] * (infectious + 1) / POPULATION,
            1 / LATENT_DAYS,
            1 / INFECTIOUS_DAYS,
            1 / IMMUNE_DAYS,
        ]
        infected, onset, recovered, waned = rng.binomial(people, np.array(rates) / STEPS_A_DAY)
        susceptible, exposed = susceptible - infected + waned, exposed + infected - onset
        infectious += onset - recovered
        onsets[day + 1] += onset
    mean = REPORTED_SHARE * onsets[:-1].reshape(-1, 7).sum(axis=1)[1:]
    cases = rng.negative_binomial(DISPERSION, DISPERSION / (DISPERSION + mean))
    return pd.DataFrame({"date": DAYS[13::7], "region": "Town", "population": POPULATION, "new_cases": cases})


if __name__ == "__main__":
    generator, folder = np.random.default_rng(SEED), Path(__file__).parent
    table = daily_drivers(generator)
    counts = weekly_cases(table, generator)
    table.assign(simulated=True).to_csv(folder / "simulated_town_drivers.csv", index=False)
    counts.assign(simulated=True).to_csv(folder / "simulated_town.csv", index=False)
