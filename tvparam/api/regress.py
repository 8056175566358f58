"""`regress`: multiple linear regression."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Unpack

import pandas as pd

from tvparam.api._finish import finish
from tvparam.api._regression_input import Sample, read_samples
from tvparam.api._request import Config, Data, Request, open_request
from tvparam.api.keywords.analysis import RegressKeywords
from tvparam.api.keywords.option import with_keywords
from tvparam.api.record import NO_DRAWS, NO_NETWORK
from tvparam.api.result import Drawings, Result, by_region, rows_of
from tvparam.estimation.regression.ols import LinearFit, regress_linear
from tvparam.reporting.tables.render import Section
from tvparam.support.parallel import Failure, parallel_map


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Regression(Result):
    """The result of `regress`."""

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

    def _summary(self) -> list[Section]:
        hidden = ["region"] if len(self.record.regions) == 1 else []
        stated = dict.fromkeys(line for notes in self.record.regions.values() for line in notes.assumptions)
        caution = "\n".join(["A coefficient is an association, not an effect.", *stated])
        return [
            Section(f"Regression of {self.response}", self.coefficients.drop(columns=hidden), caution),
            Section("Analysis of variance", self.anova.drop(columns=hidden)),
            Section("Goodness of fit", self.goodness.drop(columns=hidden)),
            Section("Assumptions", self.diagnostics.drop(columns=hidden)),
        ]

    def _drawings(self, region: str) -> Drawings:
        from tvparam.reporting.figures.fit import draw_regression

        return {"regression": partial(draw_regression, rows_of(self.residuals, region), self.response)}


@with_keywords(RegressKeywords)
def regress(data: Data = None, *, config: Config = None, **options: Unpack[RegressKeywords]) -> Regression:
    """Regress one column on others, and test the assumptions.

    For example `regress("cases.csv", response="new_cases", predictors=["lag(diff(vaccinated), 14)"])`.

    Parameters
    ----------
    data : DataFrame, path, URL or a list of them, optional
        Default: the config's data, or else the simulated example.
    config : path, optional
        A TOML file of settings, which the other keywords override.
    **options
        Those of `RegressKeywords`.

    Returns
    -------
    Regression
        With the tables `coefficients`, `anova`, `goodness`, `diagnostics` and `residuals`.
    """
    request = open_request("regress", data, config, options)
    return finish(regress_from(request), request)


def regress_from(request: Request) -> Regression:
    inputs, samples = read_samples(request)
    settings = request.settings
    work = partial(_regress_sample, settings.regress.level)
    outcomes = dict(
        zip(samples, parallel_map(work, list(samples.values()), settings, label="Regressing"), strict=True)
    )
    found = {region: fit for region, fit in outcomes.items() if isinstance(fit, LinearFit)}
    failures = {region: fit.reason for region, fit in outcomes.items() if isinstance(fit, Failure)}
    notes = {
        region: replace(samples[region].notes, warnings=(*samples[region].notes.warnings, *fit.warnings))
        for region, fit in found.items()
    }
    record = replace(
        inputs.record("regress", notes, failures, unused_options=NO_NETWORK | NO_DRAWS),
        simulated=any(s.simulated for s in samples.values()),
    )
    first = next(iter(found))
    tables: dict[str, Any] = {
        name: by_region({r: fit.tables[name] for r, fit in found.items()}) for name in found[first].tables
    }
    return Regression(record=record, response=str(samples[first].response.name), **tables)


def _regress_sample(level: float, sample: Sample) -> LinearFit:
    found = regress_linear(sample.response, sample.predictors, level=level)
    return replace(found, tables=found.tables | {"residuals": found.tables["residuals"].reset_index()})
