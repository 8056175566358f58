"""`example`: the simulated examples as tables."""

from typing import Literal

import pandas as pd

from tvparam.workflows.examples import example_path


def example(name: Literal["daily", "weekly"] = "daily") -> pd.DataFrame:
    """Simulated counts with reporting noise. They are not real data.

    Parameters
    ----------
    name : "daily" or "weekly"
        One 137-day SVEIAR outbreak; or five winters of an influenza-like disease in twelve regions, with the
        weekly releases of the last year.

    Returns
    -------
    DataFrame
        As every function reads it.
    """
    table = pd.read_csv(example_path(name))
    return table.assign(
        **{header: pd.to_datetime(table[header]) for header in ("date", "as_of") if header in table}
    )
