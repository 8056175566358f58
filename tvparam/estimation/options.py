"""The settings of smoothing."""

from typing import Literal, Self

from pydantic import Field, model_validator

from tvparam.support.options import Options


class SmoothingOptions(Options):
    """How raw daily rates become smooth ones."""

    method: Literal["savitzky-golay", "moving-average", "robust"] = "savitzky-golay"
    window: int = Field(default=15, ge=1, le=365)
    order: int = Field(default=2, ge=0, le=5)
    causal: bool = False
    weekday: bool = True
    """Take the weekday pattern out first. It is learnt from weeks on both sides, so `causal` turns it off."""

    @model_validator(mode="after")
    def _has_a_centre(self) -> Self:
        if not self.causal and self.window % 2 == 0:
            raise ValueError("A centred window needs an odd number of days")
        return self
