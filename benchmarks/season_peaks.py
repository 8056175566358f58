"""How well paths through a season foresee its peak.

    python benchmarks/season_peaks.py seasons      # the seasons of diseases/ after the cut-off, against simpler paths
    python benchmarks/season_peaks.py simulator    # some of them against the rates and the simulator

Needs TVPARAM_DATA_DIR. `--origins FIRST:LAST:DAYS` chooses other origins, and `--plot FILE` draws some paths.
"""

import argparse

import numpy as np
import pandas as pd
import season_rivals as rivals
from matplotlib.figure import Figure
from weekly_tasks import DATA

from tvparam import InputError
from tvparam.evaluation.backtest import parse_origins
from tvparam.evaluation.season_record import outlooks_at
from tvparam.evaluation.wis import weighted_interval_score
from tvparam.forecasting.seasons.peaks import peak_size, peak_week, total
from tvparam.forecasting.targets import QUANTILES, covered

FILES = dict.fromkeys(("flu_japan", "flu_rki", "flu_erviss", "ili_erviss"), "influenza")
FILES |= {"rsv_erviss": "rsv", "rsv_japan": "rsv", "dengue_opendengue": "dengue"}
FILES |= dict.fromkeys(("hfmd_japan", "herpangina_japan", "gastroenteritis_japan", "strep_japan"))
ORIGINS = {
    "seasons": "2023-10-08:2025-06-01:28",
    "simulator": "2023-11-19:2025-03-01:56",
}
# An origin is scored if it lies so many weeks into a season of which so many weeks were reported in the end.
FIRST_WEEK, LAST_WEEK, FEWEST_WEEKS = 12, 40, 30
SIMULATED_FILES, SIMULATED_REGIONS = ("flu_japan", "flu_rki"), 3
LEADS = {"weeks 5-8": (5, 8), "weeks 9-30": (9, 30), "weeks 31-52": (31, 52)}


def tasks(name, origins, most_regions=None):
    """Each region that has seasons, at each origin: its context, its paths and the weeks that came."""
    inputs, plan = rivals.opened(DATA / f"diseases/{name}.csv", ["lstm"], disease=FILES[name])
    regions = inputs.snapshot.regions
    for origin in origins:
        for context, paths in outlooks_at(
            plan, inputs.archive, list(regions)[:most_regions], origin
        ).values():
            came = pd.Series(
                regions[context.region].cases.over(paths.weeks.periods), paths.weeks.periods.ends
            )
            week = (origin - paths.season.first).astype(int) // 7
            if FIRST_WEEK <= week <= LAST_WEEK and came[paths.present.periods.ends].count() >= FEWEST_WEEKS:
                yield context, paths, came


def log_wis(truth, quantiles):
    return weighted_interval_score(np.log1p(np.atleast_1d(truth)), np.log1p(np.atleast_2d(quantiles)))


def week_score(timing, day):
    """The ranked probability score, in weeks."""
    return ((timing.chances.cumsum() - (timing.weeks >= day)) ** 2).sum()


def scored(paths, came):
    """Weeks that were never reported are left out of the paths too."""
    outcome = came[paths.present.periods.ends]
    weeks = paths.present[outcome.notna().to_numpy()]
    sizes, sums, timing = peak_size(weeks, QUANTILES), total(weeks, QUANTILES), peak_week(weeks)
    early, late = timing.quantiles(np.array([0.05, 0.95]))
    quantiles, later = paths.weeks[-52:].quantiles(QUANTILES), came.to_numpy()[-52:]
    by_lead = pd.Series(log_wis(later, quantiles), range(1, 53))
    held = pd.Series(covered(later, quantiles, 90), by_lead.index, dtype=float).where(by_lead.notna())
    return {
        "size": log_wis(outcome.max(), sizes)[0],
        "week": week_score(timing, outcome.idxmax()),
        "total": log_wis(outcome.sum(), sums)[0],
        **{name: by_lead.loc[first:last].mean() for name, (first, last) in LEADS.items()},
        "size held": covered(outcome.max(), sizes, 90) * 1.0,
        "week held": float(early <= outcome.idxmax() <= late),
        "total held": covered(outcome.sum(), sums, 90) * 1.0,
        "weeks 9-30 held": held.loc[9:30].mean(),
        "said passed": timing.chance_by(paths.last_report),
        "passed": float(outcome.idxmax() <= paths.last_report),
    }


def seasons(origins, plot):
    rows, shown = [], {}
    for name in FILES:
        for context, paths, came in tasks(name, origins):
            methods = {
                "network": paths,
                "earlier seasons": rivals.earlier_seasons(paths),
                "drift": rivals.drift(paths),
            }
            rows += [{"file": name, "method": method} | scored(own, came) for method, own in methods.items()]
            if came.max() > 300 and rows[-3]["said passed"] < 0.01:
                shown[name] = context, paths, came
    table = pd.DataFrame(rows)
    by_file = table.groupby(["method", "file"]).mean()
    print(
        by_file.loc["network"].round(2).to_string(),
        by_file.groupby("method").mean().round(3).to_string(),
        sep="\n",
    )
    own = table[table["method"] == "network"]
    bins = pd.cut(own["said passed"], [0, 0.05, 0.25, 0.5, 0.75, 0.95, 1], include_lowest=True)
    print(own.groupby(bins, observed=True)[["said passed", "passed"]].agg(["mean", "size"]).round(2))
    if plot:
        draw(shown, plot)


def simulator(origins, plot):
    rows, shown, failures = [], {}, 0
    for name in SIMULATED_FILES:
        for context, paths, came in tasks(name, origins, SIMULATED_REGIONS):
            try:
                run = rivals.simulator(paths, context, DATA / f"diseases/{name}.csv")
            except InputError:
                failures += 1
                continue
            methods = {"network": paths, "earlier seasons": rivals.earlier_seasons(paths), "simulator": run}
            methods["half network, half simulator"] = rivals.blend(paths, run)
            rows += [{"method": method} | scored(own, came) for method, own in methods.items()]
            shown[f"{name} {context.origin}"] = context, run, came
    print(pd.DataFrame(rows).groupby("method").mean().round(3).to_string())
    print(f"{len(rows) // 4} tasks; the estimator refused {failures} more")
    if plot:
        draw(shown, plot)


def draw(shown, file):
    figure = Figure(figsize=(15, 10), layout="constrained")
    for panel, (title, (context, paths, came)) in zip(
        figure.subplots(4, 3).flat, shown.items(), strict=False
    ):
        panel.plot(paths.present.periods.ends, paths.present.draws[:10].T, lw=0.8)
        panel.plot(came[paths.present.periods.ends], color="black", lw=2)
        panel.set_title(f"{title}: {context.region}")
    figure.savefig(file, dpi=80)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("part", choices=ORIGINS)
    parser.add_argument("--origins")
    parser.add_argument("--plot")
    asked = parser.parse_args()
    globals()[asked.part](parse_origins(asked.origins or ORIGINS[asked.part]), asked.plot)
