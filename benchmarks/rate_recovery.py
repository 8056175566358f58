"""How close `estimate` comes to a known beta(t), on simulated SIRD outbreaks.

python benchmarks/rate_recovery.py
"""

import numpy as np
import pandas as pd

import tvparam

POPULATION = 20_000_000
DISPERSION = 100
DAYS = 150


def outbreak(seed: int, *, period: float, amplitude: float, infected: int) -> tuple[pd.DataFrame, np.ndarray]:
    """Reports with negative-binomial noise and a ±30% weekday pattern, and the true beta of each day."""
    rng, day = np.random.default_rng(seed), np.arange(DAYS - 1)
    beta = 0.105 * np.exp(amplitude * np.sin(2 * np.pi * (day / period + rng.random())))
    weekday = 1 + 0.3 * np.sin(2 * np.pi * day / 7)
    totals = [np.array([infected, 0, 0])]
    for rate, pattern in zip(beta, weekday, strict=True):
        confirmed, active = totals[-1][0], totals[-1] @ [1, -1, -1]
        mean = pattern * active * np.array([rate * (1 - confirmed / POPULATION), 0.1, 0.002])
        totals.append(totals[-1] + rng.negative_binomial(DISPERSION, DISPERSION / (DISPERSION + mean)))
    table = pd.DataFrame(totals, columns=["confirmed", "recovered", "deaths"])
    dates = pd.date_range("2021-01-04", periods=DAYS)
    return table.assign(date=dates, region=f"Simulated {seed}", population=POPULATION, simulated=True), beta


def score(outbreaks: int, **shape: float) -> dict[str, float]:
    """The median error of beta in percent and the share of days in its 90% band, over all the outbreaks."""
    made = [outbreak(seed, **shape) for seed in range(outbreaks)]
    rates = tvparam.estimate(pd.concat(table for table, _ in made), model="sird").rates
    rows = rates[rates["parameter"] == "beta"].set_index("region").loc[[t["region"][0] for t, _ in made]]
    truth = np.concatenate([beta for _, beta in made])
    return {
        "median error (%)": 100 * np.median(np.abs(rows["estimate"] / truth - 1)),
        "coverage": ((rows["lower"] <= truth) & (truth <= rows["upper"])).mean(),
    }


if __name__ == "__main__":
    shapes = [(120, 0.3, 10_000), (60, 0.4, 10_000), (40, 0.3, 10_000), (28, 0.3, 10_000), (90, 0.3, 500)]
    shapes = [dict(zip(("period", "amplitude", "infected"), shape, strict=True)) for shape in shapes]
    print(pd.DataFrame([shape | score(30, **shape) for shape in shapes]).round(2).to_string(index=False))
