"""What the analysis of a model finds, as tables."""

import pandas as pd

from tvparam.dynamics.analysis import Findings
from tvparam.dynamics.threshold import Response


def equilibria_table(findings: Findings) -> pd.DataFrame:
    rows = [[point.kind, point.stability, point.discs.verdict, *point.state] for point in findings.equilibria]
    return pd.DataFrame(rows, columns=["kind", "stability", "gershgorin", *findings.model.compartments])


def elasticities_table(findings: Findings) -> pd.DataFrame:
    table = pd.DataFrame({"value": findings.model.values(), "elasticity": findings.elasticities})
    return table.sort_values("elasticity", key=abs, ascending=False, kind="stable").reset_index(
        names="parameter"
    )


def sweep_table(response: Response) -> pd.DataFrame:
    columns = {"value": response.values, "r0": response.r0, "endemic_infected": response.infected}
    return pd.DataFrame({"parameter": response.parameter, **columns})
