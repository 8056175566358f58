"""The settings of a backtest and of the comparison."""

from datetime import date
from typing import Annotated

from pydantic import Field

from tvparam.forecasting.options import LONGEST_HORIZON
from tvparam.support.options import Listed, Options

Horizon = Annotated[int, Field(ge=1, le=LONGEST_HORIZON)]
Origins = str | Annotated[tuple[date, ...], Field(min_length=1)] | None


class NowcastOptions(Options):
    origins: Origins = Field(default=None, union_mode="left_to_right")
    """The release dates to replay, as for a backtest. By default, only the last release is nowcast."""


class BacktestOptions(Options):
    """Weights and fine-tuning are set as for a forecast."""

    origins: Origins = Field(default=None, union_mode="left_to_right")
    """FIRST:LAST:DAYS, or a list of dates. By default, up to 26 weekly origins, as late as the data can score them."""
    horizons: Annotated[tuple[Horizon, ...], Listed] = Field(default=(7, 14, 21, 28), min_length=1)
    targets: Annotated[tuple[str, ...], Listed] = ()
    """By default, active cases and weekly cases and deaths, where the data and the model have them."""
    methods: Annotated[tuple[str, ...], Listed] = Field(default=("lstm", "hold", "flat"), min_length=1)


class CompareOptions(Options):
    methods: Annotated[tuple[str, ...], Listed] = Field(default=("hold", "lstm-local", "lstm"), min_length=1)
    """The rivals of the constant fits under the forecast protocol."""
    origin: date | None = None
    """The last training day. By default, the end of the first `lstm.train_share` of the days."""
    compared_days: int | None = Field(default=None, ge=0)
    """Only so many of the last days are compared; 0 means all.

    By default all, but `run` takes 182 of a longer span than a year.
    """
    one_step: bool | None = None
    """Whether the paper's LSTM is trained. By default it is, but not by `run` for many regions of weeks or months."""
