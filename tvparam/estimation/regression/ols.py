"""Multiple linear regression, with the tests of its assumptions."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats
from statsmodels.regression.linear_model import OLS
from statsmodels.stats.diagnostic import acorr_breusch_godfrey, het_breuschpagan
from statsmodels.stats.stattools import durbin_watson

from tvparam.estimation.identifiability import independent
from tvparam.notes.note import Note, warning
from tvparam.support.arrays import Floats
from tvparam.support.errors import InputError

SPARE_ROWS = 3
LARGEST_INFLATION = 10
SHAPIRO_ROWS = 5000

_FAILURES = {
    "normality": warning("regression_not_normal"),
    "multicollinearity": warning("regression_collinear"),
    "heteroskedasticity": warning("regression_uneven"),
    "autocorrelation": warning("regression_autocorrelated"),
}


@dataclass(frozen=True)
class LinearFit:
    tables: dict[str, pd.DataFrame]
    """`coefficients`, `anova`, `goodness`, `diagnostics` and `residuals`."""
    warnings: list[Note]


def regress_linear(response: "pd.Series[float]", predictors: pd.DataFrame, *, level: float) -> LinearFit:
    """Ordinary least squares with an intercept, on the rows without blanks, which keep their order."""
    whole = response.notna() & predictors.notna().all(axis=1)
    response, predictors = response[whole], predictors[whole]
    _check(response, predictors)
    # Standardising keeps the solution exact for counts in the millions; `back` undoes it.
    mean, deviation = predictors.mean().to_numpy(), predictors.std().to_numpy()
    design = np.column_stack([np.ones(len(response)), (predictors - mean) / deviation])
    back = np.diag(np.r_[1, 1 / deviation])
    back[0, 1:] = -mean / deviation
    fit, names = OLS(response.to_numpy(), design).fit(), list(predictors.columns)
    if fit.ssr <= 1e-24 * fit.uncentered_tss:
        raise InputError(
            f"{response.name} is an exact combination of the predictors: nothing is left to test."
        )
    diagnostics = _diagnostics(fit, predictors, 1 - level)
    tables = {
        "coefficients": _coefficients(fit, back, ["intercept", *names], level),
        "anova": _anova(fit, names),
        "goodness": _goodness(fit),
        "diagnostics": diagnostics,
        "residuals": pd.DataFrame({"observed": response, "fitted": fit.fittedvalues, "residual": fit.resid}),
    }
    failed = dict.fromkeys(diagnostics.loc[diagnostics["verdict"] == "fails", "assumption"])
    left_out = [] if whole.all() else [warning("regression_blank_rows", rows=(~whole).sum())]
    return LinearFit(tables, [*left_out, *(_FAILURES[name] for name in failed)])


def _check(response: "pd.Series[float]", predictors: pd.DataFrame) -> None:
    if len(response) < (needed := predictors.shape[1] + 1 + SPARE_ROWS):
        raise InputError(
            f"There are {len(response)} rows without blanks, and this regression needs {needed}. "
            "Give more rows, or fewer predictors."
        )
    for name, column in [(response.name, response), *predictors.items()]:
        if column.nunique() == 1:
            raise InputError(f"{name} is the same in every row. Leave it out, or choose other rows.")
    standard = ((predictors - predictors.mean()) / predictors.std()).to_numpy().T
    if spare := [name for name in predictors if name not in independent(list(predictors), standard)]:
        raise InputError(f"{spare[0]} is an exact combination of the predictors before it. Leave it out.")


def _coefficients(fit: Any, back: Floats, names: list[str], level: float) -> pd.DataFrame:
    """With Newey and West's errors too, over a week or their rule of 4 (n / 100)^(2/9) lags."""
    lags = min(max(7, int(4 * (fit.nobs / 100) ** (2 / 9))), int(fit.nobs) // 4)
    plain = fit.t_test(back)
    robust = fit.get_robustcov_results("HAC", maxlags=lags, use_correction=True, use_t=True).t_test(back)
    lower, upper = plain.conf_int(alpha=1 - level).T
    table = {
        "term": names,
        "coefficient": plain.effect,
        "error": plain.sd,
        "t": plain.tvalue,
        "p": plain.pvalue,
    }
    return pd.DataFrame(
        {**table, "lower": lower, "upper": upper, "robust_error": robust.sd, "robust_p": robust.pvalue}
    )


def _anova(fit: Any, names: list[str]) -> pd.DataFrame:
    """A predictor's sum of squares is adjusted: what it explains after all the others."""
    terms = zip(names, fit.tvalues[1:] ** 2, fit.pvalues[1:], strict=True)
    rows = [
        ["regression", len(names), fit.ess, fit.mse_model, fit.fvalue, fit.f_pvalue],
        *([name, 1, f * fit.mse_resid, f * fit.mse_resid, f, p] for name, f, p in terms),
        ["error", int(fit.df_resid), fit.ssr, fit.mse_resid, np.nan, np.nan],
        ["total", int(fit.nobs) - 1, fit.centered_tss, np.nan, np.nan, np.nan],
    ]
    return pd.DataFrame(rows, columns=["source", "df", "sum_of_squares", "mean_square", "f", "p"])


def _goodness(fit: Any) -> pd.DataFrame:
    """Predicted R² is 1 - PRESS / total, where PRESS predicts each row from a fit without it."""
    rest = 1 - fit.get_influence().hat_matrix_diag
    press = np.sum((fit.resid / np.where(rest > 1e-10, rest, np.nan)) ** 2)
    row = [
        int(fit.nobs),
        np.sqrt(fit.mse_resid),
        fit.rsquared,
        fit.rsquared_adj,
        1 - press / fit.centered_tss,
    ]
    return pd.DataFrame([row], columns=["rows", "residual_sd", "r2", "adjusted_r2", "predicted_r2"])


def _diagnostics(fit: Any, predictors: pd.DataFrame, alpha: float) -> pd.DataFrame:
    table = pd.DataFrame(_tests(fit, predictors), columns=["assumption", "test", "statistic", "p"])
    inflated = (table["assumption"] == "multicollinearity") & (table["statistic"] > LARGEST_INFLATION)
    verdict = np.where(inflated | (table["p"] < alpha), "fails", "passes")
    return table.assign(verdict=np.where(table["test"] == "Durbin-Watson", "", verdict))


def _tests(fit: Any, predictors: pd.DataFrame) -> Iterator[tuple[str, str, float, float]]:
    small = fit.nobs <= SHAPIRO_ROWS
    normal = stats.shapiro(fit.resid) if small else stats.jarque_bera(fit.resid)
    yield "normality", "Shapiro-Wilk" if small else "Jarque-Bera", normal.statistic, normal.pvalue
    for name, inflation in zip(predictors, np.linalg.inv(predictors.corr()).diagonal(), strict=True):
        yield "multicollinearity", f"VIF of {name}", inflation, np.nan
    uneven = het_breuschpagan(fit.resid, fit.model.exog)
    yield "heteroskedasticity", "Breusch-Pagan", uneven[0], uneven[1]
    lags = int(np.clip(fit.df_resid // 5, 1, 7))
    with warnings.catch_warnings(
        action="ignore", category=FutureWarning
    ):  # Its result is to get field names.
        serial = acorr_breusch_godfrey(fit, nlags=lags)
    yield "autocorrelation", f"Breusch-Godfrey to lag {lags}", serial[0], serial[1]
    yield "autocorrelation", "Durbin-Watson", durbin_watson(fit.resid), np.nan
