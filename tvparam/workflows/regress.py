"""The step `regress`: multiple linear regression."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import pandas as pd

from tvparam.estimation.regression.ols import LinearFit, regress_linear
from tvparam.support.parallel import Failure, parallel_map
from tvparam.workflows.record import NO_DRAWS, NO_NETWORK
from tvparam.workflows.regression_input import Sample, read_samples
from tvparam.workflows.request import Request
from tvparam.workflows.result_data import ResultData, by_region


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class RegressionData(ResultData):
    """What `regress` finds."""

    response: str
    coefficients: pd.DataFrame
    """region, term, coefficient, error, t, p, lower, upper, robust_error, robust_p."""
    anova: pd.DataFrame
    """region, source, df, sum_of_squares, mean_square, f, p."""
    goodness: pd.DataFrame
    """region, rows, residual_sd, r2, adjusted_r2, predicted_r2."""
    diagnostics: pd.DataFrame
    """region, assumption, test, statistic, p, verdict."""
    residuals: pd.DataFrame
    """region, date or row, observed, fitted, residual."""


def regress_step(request: Request) -> RegressionData:
    inputs, samples = read_samples(request)
    settings = request.settings
    work = partial(_regress_sample, settings.regress.level)
    outcomes = dict(
        zip(samples, parallel_map(work, list(samples.values()), settings, label="Regressing"), strict=True)
    )
    fitted = {region: fit for region, fit in outcomes.items() if isinstance(fit, LinearFit)}
    failures = {region: fit.reason for region, fit in outcomes.items() if isinstance(fit, Failure)}
    notes = {
        region: replace(samples[region].notes, notes=(*samples[region].notes.notes, *fit.warnings))
        for region, fit in fitted.items()
    }
    record = replace(
        inputs.record("regress", notes, failures, unused_options=NO_NETWORK | NO_DRAWS),
        simulated=any(s.simulated for s in samples.values()),
    )
    first = next(iter(fitted))
    tables: dict[str, Any] = {
        name: by_region({r: fit.tables[name] for r, fit in fitted.items()}) for name in fitted[first].tables
    }
    return RegressionData(record=record, response=str(samples[first].response.name), **tables)


def _regress_sample(level: float, sample: Sample) -> LinearFit:
    fitted = regress_linear(sample.response, sample.predictors, level=level)
    return replace(fitted, tables=fitted.tables | {"residuals": fitted.tables["residuals"].reset_index()})
