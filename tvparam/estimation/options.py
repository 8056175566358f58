"""The settings of smoothing, of Rt, of `fit` and of `regress`."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from tvparam.dynamics.options import SolverOptions
from tvparam.models.diseases import DISEASES, OTHER_NAMES
from tvparam.models.facts import Facts
from tvparam.notes.note import Note, remark
from tvparam.support.delays import GivenDelay, GivenGenerationTime
from tvparam.support.options import Listed, OneOrMany, Options


class SmoothingOptions(Options):
    """How raw daily rates become smooth ones."""

    method: Literal["auto", "savitzky-golay", "moving-average", "robust", "spline"] = "auto"
    """`auto` is Savitzky-Golay, which follows the reports closely, except in `for_estimates`."""
    window: int = Field(default=11, ge=1, le=365)
    order: int = Field(default=2, ge=0, le=5)
    causal: bool = False
    weekday: bool = True
    """Take the weekday pattern out first. It is learnt from weeks on both sides, so `causal` turns it off."""

    @model_validator(mode="after")
    def _has_a_centre(self) -> Self:
        if not self.causal and self.window % 2 == 0:
            raise ValueError("A centred window needs an odd number of days")
        if self.causal and self.method == "spline":
            raise ValueError("The spline uses days on both sides. Choose another method, or turn causal off")
        return self

    @property
    def filter_name(self) -> str:
        """The smoother that these options apply."""
        return "savitzky-golay" if self.method == "auto" else self.method

    def unused_options(self) -> dict[str, Note]:
        """Why each of these settings that has no effect has none."""
        unused_options = (
            {"smoothing.weekday": remark("causal_keeps_weekdays")} if self.causal and self.weekday else {}
        )
        if self.method in ("spline", "moving-average"):
            unused_options["smoothing.order"] = remark("smoother_has_no_order", smoother=self.method)
        return unused_options

    @property
    def is_chosen(self) -> bool:
        """Whether the user has asked for a smoother of the inversion."""
        return (
            self.method != "auto"
            or self.causal
            or not self.weekday
            or bool({"window", "order"} & self.model_fields_set)
        )

    def for_estimates(self) -> Self:
        """The same, with `auto` as the spline: it comes closer to the rates behind noisy reports."""
        untouched = (
            self.method == "auto" and not self.causal and not {"window", "order"} & self.model_fields_set
        )
        return self.model_copy(update={"method": "spline"}) if untouched else self


def disease_name(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    name = "-".join(value.lower().replace("_", " ").split())
    if (name := OTHER_NAMES.get(name, name)) not in DISEASES:
        raise ValueError(
            f"Choose one of {', '.join(DISEASES)}. For another, give --generation-time and --delay"
        )
    return name


class RenewalOptions(Options):
    """The times that turn counts into Rt."""

    disease: Annotated[str | None, BeforeValidator(disease_name)] = None
    generation_time: GivenGenerationTime = None
    delay: GivenDelay = None
    """From infection to the date under which a case is counted."""
    reporting_delay: GivenDelay = None
    """From that date until the case is in the file."""
    max_delay: int | None = Field(default=None, ge=0, le=730)
    """The days after which a count is no longer revised. By default the releases decide."""

    @property
    def stated_means(self) -> tuple[float | None, float | None]:
        """The mean generation time and the mean delay, as far as they or the disease were given."""
        study = DISEASES[self.disease] if self.disease else None
        generation_time, delay = (
            (study.generation_time.mean, study.incubation.mean) if study else (None, None)
        )
        return (
            self.generation_time.moments[0] if self.generation_time else generation_time,
            self.delay.moments[0] if self.delay else delay,
        )


class RateOptions(Facts):
    """How the model's rates are estimated, and what is known of how the reports arise."""

    estimator: Literal["auto", "state-space", "inversion"] = "auto"
    drivers: str | None = None
    """A file of what may explain the changes in transmission, or the headers of such columns of the data."""
    driver_lags: dict[str, Annotated[int, Field(ge=-366, le=366)]] = {}
    """The days after which each driver acts."""
    shared_effects: Annotated[tuple[str, ...], Listed] = ()
    """The drivers whose effect is the same in all regions, or the word `all`."""


def _range(value: Any) -> Any:
    if isinstance(value, str) and value.count(":") != 1:
        raise ValueError("Write it as LOW:HIGH, such as 0:0.5")
    return value.split(":") if isinstance(value, str) else value


Names = Annotated[tuple[str, ...], Listed]
Range = Annotated[tuple[float, float], BeforeValidator(_range)]


class SwarmOptions(Options):
    """The defaults are those of Musafir and Anam 2022."""

    particles: int = Field(default=30, ge=2, le=10_000)
    iterations: int = Field(default=200, ge=1, le=100_000)
    inertia: float = Field(default=0.7, ge=0, lt=1)
    cognitive: float = Field(default=1.49, ge=0, le=4)
    social: float = Field(default=1.49, ge=0, le=4)


class FitOptions(SolverOptions, SwarmOptions):
    method: Literal["least-squares", "swarm", "flows"] = "least-squares"
    free: Names = ()
    """Parameters and initial values to estimate. By default, the parameters that the model file marks."""
    tie: dict[str, str] = Field(default_factory=dict)
    bounds: dict[str, Range] = Field(default_factory=dict)
    series: Names = ()
    """The columns to compare. By default, the observed ones that do not follow from each other."""
    errors: Literal["absolute", "scaled", "sqrt", "log"] | None = None
    """By default `absolute`; or `scaled` where a daily flow would be swamped by another series."""
    level: float = Field(default=0.95, gt=0, lt=1)
    polish: bool = False
    """Finish the swarm's search with least squares."""


class RegressOptions(Options):
    """A term is a column, or `diff(TERM)`, `log(TERM)` or `lag(TERM, ROWS)`."""

    response: str | None = None
    predictors: Annotated[tuple[str, ...], OneOrMany] = ()
    level: float = Field(default=0.95, gt=0, lt=1)
