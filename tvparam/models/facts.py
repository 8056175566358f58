"""What is known of how reports arise, and of how the susceptibles are refilled."""

from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from tvparam.support.options import Options

ESTIMATE = "estimate"
# Births for each 1,000 people in a year. No population has more.
HIGHEST_BIRTH_RATE = 100
_FORMS = f"Give a share from 0 to 1, or SHARE,SD, or the word {ESTIMATE}"


class Share(Options):
    """A share that is known, or known with a standard deviation. Without a `value` it is estimated."""

    value: float | None = None
    sd: float = 0.0

    @model_validator(mode="after")
    def _is_a_share(self) -> Self:
        if not 0 <= (self.value or 0) <= 1 or not 0 <= self.sd <= 0.5:
            raise ValueError(_FORMS)
        if self.sd and not self.value:
            raise ValueError("A share with an SD must be above 0")
        return self

    @property
    def is_exact(self) -> bool:
        return self.value is not None and not self.sd

    def __str__(self) -> str:
        if self.value is None:
            return "estimated"
        return f"{100 * self.value:.3g}%" + f" (SD {100 * self.sd:.2g}%)" * bool(self.sd)


def _as_share(value: Any) -> Any:
    """The number, the two numbers or the word that a user writes, as the keys of a `Share`."""
    if value is None or isinstance(value, Share | dict):
        return value
    if isinstance(value, str) and value.strip().lower() == ESTIMATE:
        return {}
    parts = value.strip("[]() ").split(",") if isinstance(value, str) else value
    try:
        numbers = [float(part) for part in (parts if isinstance(parts, list | tuple) else [parts])]
    except (TypeError, ValueError):
        raise ValueError(_FORMS) from None
    if len(numbers) not in (1, 2):
        raise ValueError(_FORMS)
    if not 0 <= numbers[0] <= 1 or not 0 <= [*numbers, 0][1] <= 0.5:
        raise ValueError(_FORMS)
    return dict(zip(("value", "sd"), numbers, strict=False))


GivenShare = Annotated[Share | None, BeforeValidator(_as_share)]


class Facts(Options):
    """Facts that the counts alone do not give. Each is None where nobody has stated it."""

    reporting_fraction: GivenShare = None
    """The share of the infections that are reported as cases."""
    immune: GivenShare = None
    """The share of the population that is immune on the first day."""
    immunity_days: float | None = Field(default=None, ge=7, le=100_000)
    """The mean number of days for which immunity lasts."""
    birth_rate: float | None = Field(default=None, ge=0, le=HIGHEST_BIRTH_RATE)
    """Births for each 1,000 people in a year."""

    @model_validator(mode="after")
    def _leaves_an_outbreak(self) -> Self:
        if self.reporting_fraction and self.reporting_fraction.value == 0:
            raise ValueError("The reporting fraction must be above 0")
        if self.immune and self.immune.value == 1:
            raise ValueError("The immune share must be under 1")
        return self

    @property
    def are_stated(self) -> bool:
        return any(getattr(self, name) is not None for name in Facts.model_fields)

    def over(self, other: "Facts") -> "Facts":
        """These facts, completed by those of `other`."""
        stated = {name: value for name in Facts.model_fields if (value := getattr(self, name)) is not None}
        return other.model_copy(update=stated)
