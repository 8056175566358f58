"""Constant against time-dependent rates for one region, in plain words."""

from collections.abc import Mapping, Sequence

import pandas as pd

from tvparam.forecasting.registry import CONSTANT_METHODS
from tvparam.reporting.tables.forecast import TARGET_NAMES, target_name
from tvparam.workflows.methods import seen_outcome

# Differences under this share are called a tie.
_TIE = 0.05


def comparison_sentences(
    mape: pd.DataFrame,
    origin: pd.Timestamp,
    trained_until: Mapping[str, pd.Timestamp],
    preferred: Sequence[str] = (),
) -> list[str]:
    """Time-varying rates against the best constant fit, on an observed series where there is one.

    The forecast that is quoted is the first of the `preferred` methods that has a fair score, or else an LSTM's.
    """
    mape = mape[~mape["method"].isin(seen_outcome(trained_until, origin))]
    observed = set(mape.loc[mape["source"] == "observed", "series"])
    series = next((name for name in ("active", "weekly_cases") if name in observed), "mean")
    what, sentences = target_name(series, mape) if series in TARGET_NAMES else "the compartments", []
    for protocol, task in (
        ("fit", "Describing the past"),
        ("forecast", f"Forecasting from {origin.date()} (one date only)"),
    ):
        scores = mape[(mape["protocol"] == protocol) & (mape["series"] == series)].set_index("method")["mape"]
        # The method is fixed in advance. The best of several would flatter time-dependent rates.
        method = next(
            (name for name in ("refined", *preferred, "lstm", "lstm-local") if name in scores), None
        )
        if method is not None:
            ours, constant = scores[method], scores[scores.index.isin(CONSTANT_METHODS)].min()
            sentences.append(
                f"{task}: time-dependent rates {_verdict(ours, constant)} constant ones. The mean error in {what} is "
                f"{_percent(ours)} ({method}) against {_percent(constant)}.{_rival(scores, ours)}"
            )
    return sentences


def _percent(value: float) -> str:
    return f"{value:.1f}%" if value < 10 else f"{value:,.0f}%" if value < 1000 else "over 1,000%"


def _verdict(ours: float, theirs: float) -> str:
    return (
        "beat"
        if ours < (1 - _TIE) * theirs
        else "lose to"
        if ours > (1 + _TIE) * theirs
        else "do about as well as"
    )


def _rival(scores: "pd.Series[float]", ours: float) -> str:
    if "hold" not in scores:
        return " A close fit is no evidence of forecast skill."
    verdict = "did better, at" if scores["hold"] < ours else "gave"
    return f" Simply holding the last week's rates {verdict} {_percent(scores['hold'])}."
