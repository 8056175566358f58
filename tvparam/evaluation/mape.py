"""The mean absolute percentage error of simulated series."""

import pandas as pd

from tvparam.estimation.inversion import FEWEST_PEOPLE

KEYS = ["protocol", "method"]


def mape_table(fit: pd.DataFrame, compartments: tuple[str, ...]) -> pd.DataFrame:
    """100 · mean(|fitted - observed| / observed) by protocol, method and series, and the compartments' `mean`.

    The error has no meaning where nobody was observed, so those days are left out of `days` and counted
    in `zeros`. A series that is zero throughout has no row, and no part in the mean.
    """
    empty = fit["observed"] < FEWEST_PEOPLE
    error = 100 * (fit["fitted"] - fit["observed"]).abs() / fit["observed"].mask(empty)
    scores = (
        fit.assign(error=error, empty=empty)
        .groupby([*KEYS, "series", "source"], sort=False, as_index=False)
        .agg(mape=("error", "mean"), days=("error", "count"), zeros=("empty", "sum"))
    )
    scores = scores[scores["days"] > 0]
    means = (
        scores[scores["series"].isin(compartments)]
        .groupby(KEYS, sort=False, as_index=False)
        # "reconstructed" sorts after "observed": one reconstructed compartment makes the mean so.
        .agg(source=("source", "max"), mape=("mape", "mean"), days=("days", "max"), zeros=("zeros", "sum"))
    )
    table = pd.concat([scores, means.assign(series="mean")], ignore_index=True)
    return table.iloc[table.groupby(KEYS, sort=False).ngroup().argsort(kind="stable")].reset_index(drop=True)
