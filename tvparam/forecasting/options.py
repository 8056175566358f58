"""The settings of forecasts, of scenarios, and of training both networks."""

from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field

from tvparam.estimation.options import disease_name
from tvparam.support.options import Listed, OneOrMany, Options

LONGEST_HORIZON = 366
WITHOUT_SEASONS = 120
"""The longest horizon for which a method that knows nothing of the seasons gets no warning."""
OTHER_DISEASE = "other"
"""Says that a file is of none of the diseases that tvparam knows."""
FileDisease = Annotated[
    str, BeforeValidator(lambda name: name if name == OTHER_DISEASE else disease_name(name))
]


class ForecastOptions(Options):
    """What is forecast, and by which method."""

    horizon: int = Field(default=28, ge=1, le=LONGEST_HORIZON)
    targets: Annotated[tuple[str, ...], Listed] = ()
    """By default, every count that the data and the model share, each rate, and Rt."""
    methods: Annotated[tuple[str, ...], Listed] = Field(default=("lstm",), min_length=1)
    """Names from the registry, or weights folders."""
    weights: Path | None = None
    fine_tune: bool = False
    paths: int = Field(default=400, ge=20, le=20_000)
    pool: bool = True
    """Whether a region's forecast draws on the other regions of its file."""
    recent_days: int = Field(default=28, ge=14)
    """The window of `constant-recent`."""


class TrainOptions(Options):
    """How a many-region network is trained. The defaults are those of the shipped weights."""

    name: str | None = None
    """What the column `method` calls the weights. By default `lstm`, or the class of the user's network."""
    learn: Literal["counts", "rates"] | None = None
    """The reported counts, which serves any model; or one model's rates, through the simulator. By default the
    counts, unless the weights to go on from are of rates."""
    diseases: dict[str, FileDisease] = {}
    """The disease of the files whose names fit each pattern."""
    members: int = Field(default=6, ge=1, le=20)
    max_steps: int = Field(default=3000, ge=1, le=1_000_000)
    patience: int = Field(default=5, ge=1)
    """Training stops after this many checks without a better loss on the later block."""
    check_every: int = Field(default=200, ge=1)
    validation_share: float = Field(default=0.2, ge=0.05, le=0.5)
    windows: int = Field(default=200_000, ge=100, le=2_000_000)
    variants: int = Field(default=10, ge=0, le=100)
    """Faster, slower, steeper and flatter copies of each daily series."""
    simulated: int = Field(default=2000, ge=0, le=100_000)
    """Simulated series that are learnt beside the data."""
    width: int = Field(default=192, ge=4, le=512)
    batch_size: int = Field(default=384, ge=1, le=65_536)
    learning_rate: float = Field(default=0.003, gt=0, le=1)

    def for_rates(self) -> Self:
        """Training through the simulator is slower, so the sizes that were not given are smaller."""
        sizes = {"members": 4, "max_steps": 1200, "check_every": 100, "windows": 80_000}
        sizes |= {"simulated": 800, "width": 64, "batch_size": 256}
        return self.model_copy(
            update={key: size for key, size in sizes.items() if key not in self.model_fields_set}
        )


class LocalOptions(Options):
    """The defaults are those of Setiawan et al. 2024, where the paper states them, but for how it forecasts."""

    layers: tuple[Annotated[int, Field(ge=1, le=1024)], ...] = Field(
        default=(16, 32, 16), min_length=1, max_length=8
    )
    epochs: int = Field(default=500, ge=1, le=100_000)
    early_stopping: bool = True
    """A network that forecasts keeps the epoch that forecasts the last of its days best, and does not learn those."""
    validation_share: float = Field(default=0.2, ge=0.05, le=0.5)
    patience: int = Field(default=100, ge=1)
    """Training stops after this many epochs without a better forecast."""
    start_days: int = Field(default=4, ge=1, le=14)
    """Running free starts from the mean rates of so many days, since the last smoothed value is the noisiest."""
    train_share: float = Field(default=0.7, ge=0.1, le=0.95)
    window: int = Field(default=7, ge=1, le=120)
    learning_rate: float = Field(default=0.001, gt=0, le=1)
    weight_decay: float = Field(default=0.0, ge=0, le=1)
    batch_size: int = Field(default=256, ge=1)
    target: Literal["changes", "levels"] = "changes"
    """Daily changes of the log rates, or the rates scaled to 0 to 1."""
    simulator_epochs: int = Field(default=0, ge=0, le=10_000)
    """Further epochs whose loss is the error of the simulated compartments."""


class ScenarioOptions(Options):
    scenarios: Annotated[tuple[str, ...], OneOrMany] = Field(default=(), max_length=20)
    """Such as `beta down 30% from day 7`."""
    capacity: float | None = Field(default=None, gt=0)
    """Find the smallest cut in transmission that keeps active cases under this number."""
    capacity_from: int = Field(default=0, ge=0)
    """The day after the origin on which that cut starts."""
    threshold: float | str | None = None
    """Give the chance of passing this level: `500`, `10 per 100000` or `active=1500`."""
