"""The settings of forecasting and of training."""

from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field

from tvparam.support.options import Listed, Options

LONGEST_HORIZON = 120

Method = Literal[
    "lstm", "lstm-local", "hold", "constant", "constant-equal", "constant-separate", "constant-recent", "flat"
]


class ForecastOptions(Options):
    """What is forecast, and by which method."""

    horizon: int = Field(default=28, ge=1, le=LONGEST_HORIZON)
    targets: Annotated[tuple[str, ...], Listed] = ()
    """By default, every count that the data and the model share, each rate, and Rt."""
    methods: Annotated[tuple[Method, ...], Listed] = Field(default=("lstm",), min_length=1)
    weights: Path | None = None
    fine_tune: bool = False
    paths: int = Field(default=400, ge=20, le=20_000)
    recent_days: int = Field(default=28, ge=14)
    """The window of `constant-recent`."""


class TrainOptions(Options):
    """How the many-region network is trained. The defaults are those of the shipped weights."""

    members: int = Field(default=4, ge=1, le=20)
    max_steps: int = Field(default=1200, ge=1, le=1_000_000)
    patience: int = Field(default=5, ge=1)
    """Training stops after this many checks without a better loss on the later block."""
    check_every: int = Field(default=100, ge=1)
    validation_share: float = Field(default=0.2, ge=0.05, le=0.5)
    windows: int = Field(default=80_000, ge=100, le=2_000_000)
    variants: int = Field(default=10, ge=0, le=100)
    """Faster, slower, steeper and flatter copies of each series."""
    simulated: int = Field(default=800, ge=0, le=100_000)
    """Simulated outbreaks that are learnt beside the data."""
    width: int = Field(default=64, ge=4, le=512)
    batch_size: int = Field(default=256, ge=1, le=65_536)
    learning_rate: float = Field(default=0.003, gt=0, le=1)
