"""Write the simulated example and its true rates: `python data/generate_simulated.py`.

The outbreak starts from Table 1 of Setiawan et al. 2024 (doi:10.28919/cmbn/8356). The three rates are
invented curves. Reported cases are negative-binomial around the model's, with a weekday pattern, and each
reported case recovers at the true rate of its day.
"""

from pathlib import Path

import numpy as np
import pandas as pd

import tvparam

DAYS = 137
SEED = 2024
DISPERSION = 300
WEEKDAYS = np.array([0.85, 1.05, 1.1, 1.1, 1.05, 1.0, 0.85])  # Monday first
DATES = pd.date_range("2022-02-18", periods=DAYS)


def true_rates() -> pd.DataFrame:
    """Transmission falls as measures take hold, and returns as they are lifted."""
    day = np.arange(DAYS - 1)
    beta = 0.26 + 0.36 / (1 + np.exp((day - 18) / 5)) + 0.42 / (1 + np.exp((82 - day) / 9))
    gamma1 = 0.19 + 0.03 * np.tanh((day - 50) / 30)
    gamma2 = 0.2563 + 0.03 * np.sin(2 * np.pi * day / 110)
    rates = {"beta": beta, "gamma1": gamma1, "gamma2": gamma2}
    return pd.DataFrame({"date": DATES[:-1], **rates, "simulated": True})


def reports(rates: pd.DataFrame) -> pd.DataFrame:
    model, rng = tvparam.load_model("sveiar"), np.random.default_rng(SEED)
    population = int(model.description.population or 0)
    daily = {name: rates[name].to_numpy(copy=True) for name in ("beta", "gamma1", "gamma2")}
    run = tvparam.simulate_tensors(model, model.initial, daily, DAYS - 1)
    onsets = run.observe("new_cases").numpy() * population * WEEKDAYS[DATES[1:].day_of_week]
    cases = rng.negative_binomial(DISPERSION, DISPERSION / (DISPERSION + onsets))
    with_symptoms = rng.binomial(cases, model.values()["p"])
    start = np.rint(model.initial * population).astype(int)
    active = [start[3:5]]
    for day in range(DAYS - 1):
        recovered = rng.binomial(active[-1], [daily["gamma1"][day], daily["gamma2"][day]])
        active.append(active[-1] - recovered + [with_symptoms[day], cases[day] - with_symptoms[day]])
    confirmed = start[3:].sum() + np.r_[0, cases.cumsum()]
    symptomatic, asymptomatic = np.array(active).T
    counts = {"confirmed": confirmed, "recovered": confirmed - symptomatic - asymptomatic}
    counts |= {"symptomatic": symptomatic, "asymptomatic": asymptomatic}
    place = {"date": DATES, "region": "Simulated outbreak", "population": population}
    return pd.DataFrame({**place, **counts, "simulated": True})


if __name__ == "__main__":
    folder = Path(__file__).parent
    reports(true_rates()).to_csv(folder / "simulated_sveiar.csv", index=False)
    true_rates().to_csv(folder / "simulated_sveiar_true_rates.csv", index=False, float_format="%.6f")
