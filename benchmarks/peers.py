"""Forecasts of active cases by other tools, for `speed.py`. It runs in their own environment, without tvparam.

python peers.py covsirphy|autoets HISTORIES.csv RESULTS.json
"""

import json
import sys
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

HORIZON = 28
ENOUGH = 10


def covsirphy(history: pd.DataFrame) -> np.ndarray:
    import covsirphy as cs

    names = {
        "population": "Population",
        "confirmed": "Confirmed",
        "deaths": "Fatal",
        "recovered": "Recovered",
    }
    table = history.set_index("date")[list(names)].rename(columns=names).rename_axis("Date")
    scenario = cs.ODEScenario(data=table, location_name="region")
    scenario.build_with_model(name="baseline", model=cs.SIRDModel)
    scenario.predict(days=HORIZON, name="baseline", verbose=0)
    infected = scenario.to_dynamics(name="baseline").simulate(model_specific=False)["Infected"]
    days = pd.date_range(history["date"].max(), periods=HORIZON + 1)[1:]
    return infected.astype(float).reindex(days, method="ffill").to_numpy()


def autoets(history: pd.DataFrame) -> np.ndarray:
    from statsforecast.models import AutoETS

    active = history["confirmed"] - history["recovered"] - history["deaths"]
    return np.exp(AutoETS(season_length=7).forecast(np.log(active.to_numpy(float)), HORIZON)["mean"])


def main(name: str, source: str, target: str) -> None:
    """AutoETS forecasts every series, after one to warm up. CovsirPhy stops once it has forecast ten."""
    forecast, results = {"covsirphy": covsirphy, "autoets": autoets}[name], {}
    histories = list(pd.read_csv(source, parse_dates=["date"]).groupby("region", sort=False))
    if name == "autoets":
        forecast(histories[0][1])
    else:
        import covsirphy as _  # noqa: F401  (its import is not timed)
    for region, history in histories:
        start = time.perf_counter()
        try:
            results[region] = {"active": forecast(history).tolist(), "seconds": time.perf_counter() - start}
        except Exception as error:  # A peer's failure is a result.
            results[region] = {"failure": repr(error)}
        if name == "covsirphy" and sum("active" in result for result in results.values()) == ENOUGH:
            break
    Path(target).write_text(json.dumps(results))


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    main(*sys.argv[1:])
