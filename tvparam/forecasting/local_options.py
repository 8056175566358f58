"""The settings of the single-series network."""

from typing import Annotated, Literal

from pydantic import Field

from tvparam.support.options import Options


class LocalOptions(Options):
    """The defaults are those of Setiawan et al. 2024, where the paper states them."""

    layers: tuple[Annotated[int, Field(ge=1, le=1024)], ...] = Field(
        default=(16, 32, 16), min_length=1, max_length=8
    )
    epochs: int = Field(default=500, ge=1, le=100_000)
    train_share: float = Field(default=0.7, ge=0.1, le=0.95)
    window: int = Field(default=7, ge=1, le=120)
    learning_rate: float = Field(default=0.001, gt=0, le=1)
    weight_decay: float = Field(default=0.0, ge=0, le=1)
    batch_size: int = Field(default=256, ge=1)
    target: Literal["changes", "levels"] = "changes"
    """Daily changes of the log rates, or the rates scaled to 0 to 1."""
    simulator_epochs: int = Field(default=0, ge=0, le=10_000)
    """Further epochs whose loss is the error of the simulated compartments."""
