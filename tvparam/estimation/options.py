"""The settings of smoothing."""

from typing import Literal, Self

from pydantic import Field, model_validator

from tvparam.support.options import Options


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

    def for_estimates(self) -> Self:
        """The same, with `auto` as the spline: it comes closer to the rates behind noisy reports."""
        untouched = (
            self.method == "auto" and not self.causal and not {"window", "order"} & self.model_fields_set
        )
        return self.model_copy(update={"method": "spline"}) if untouched else self
