"""The tables and keys of a model file."""

import math
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from tvparam.models.facts import Facts
from tvparam.support.options import Options

FORMAT = 1

Bound = Annotated[float, Field(ge=0, allow_inf_nan=True)]


class Compartment(Options):
    """`initial` is in the model's units."""

    initial: float = Field(default=0.0, ge=0)
    description: str = ""


class Parameter(Options):
    """A constant, unless `varying` makes it a daily rate that is estimated from data."""

    value: float | None = Field(default=None, ge=0)
    description: str = ""
    bounds: tuple[Bound, Bound] = (0.0, math.inf)
    search: tuple[Bound, Bound] | None = None
    """A narrower range, to which only `tvparam fit` keeps."""
    varying: bool = False
    fit: bool = False
    """Constant fits estimate it, although it does not vary."""
    needs: str | None = None
    """It is estimated only from data that have this column, and is `value` otherwise."""
    tie: str | None = None
    """The rate that it equals when the data cannot separate the two."""
    follows: str | None = None
    """The parameter that it equals, unless it is given a value of its own."""
    sd: float | None = Field(default=None, gt=0)
    """How uncertain `value` is. The state-space estimator learns such a constant from the data."""
    period: Literal["latent", "infectious"] | None = None
    """Which of the two periods of a generation it gives in days, so that `--disease` can set it."""

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        low, high = self.bounds
        if (self.value is None) == (self.follows is None):
            raise ValueError("Give it either a value or a parameter that it follows")
        if self.follows and (self.varying or self.fit):
            raise ValueError("It follows another parameter, so set varying or fit on that one")
        if (self.sd or self.period) and (self.varying or not self.value):
            raise ValueError("Only a constant with a value above 0 can have an sd or be a period")
        if not low < high:
            raise ValueError("The lower bound must be below the upper bound")
        if self.search and not low <= self.search[0] < self.search[1] <= high:
            raise ValueError(f"The search range must rise, and lie within the bounds, {low:g} to {high:g}")
        if self.value is not None and not low <= self.value <= high:
            raise ValueError(f"The value must lie within its bounds, {low:g} to {high:g}")
        return self


class Flow(Options):
    """People a day from one compartment to another. A birth has no `from`; a death has no `to`."""

    source: str | None = Field(default=None, alias="from")
    target: str | None = Field(default=None, alias="to")
    rate: str


class Description(Options):
    """A whole model file."""

    format: int = Field(default=FORMAT, ge=1)
    name: str
    description: str = ""
    source: str = ""
    time: Literal["continuous", "discrete"] = "continuous"
    units: Literal["fractions", "counts"] = "fractions"
    people_per_unit: float = Field(default=1.0, gt=0)
    population: float | None = Field(default=None, gt=0)
    infected: tuple[str, ...] = Field(min_length=1)
    compartments: dict[str, Compartment] = Field(min_length=2, max_length=100)
    parameters: dict[str, Parameter] = Field(max_length=200)
    flows: dict[str, Flow] = Field(min_length=1, max_length=500)
    observed: dict[str, str] = {}
    immune: tuple[str, ...] = ()
    """The compartments whose people can lose their immunity. By default, those in which survivors end."""
    underreported: tuple[str, ...] | None = None
    """The columns to which the reporting fraction applies. By default, those that count cases."""
    facts: Facts = Field(default_factory=Facts)

    @field_validator("compartments", "parameters", mode="before")
    @classmethod
    def _expand_bare_numbers(cls, table: Any, info: Any) -> Any:
        key = "initial" if info.field_name == "compartments" else "value"
        if not isinstance(table, dict):
            return table
        return {name: {key: row} if isinstance(row, int | float) else row for name, row in table.items()}
