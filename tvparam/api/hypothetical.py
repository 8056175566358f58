"""What the commands that read no data share."""

from tvparam.api.settings import Settings
from tvparam.models.model import Model
from tvparam.support.errors import InputError


def headcount(settings: Settings) -> float | None:
    if settings.population is None or isinstance(settings.population, float):
        return settings.population
    raise InputError(f"--population is '{settings.population}'. Without data, give it as a number.")


def unit_of(model: Model) -> str:
    size = model.description.people_per_unit
    if model.description.units == "fractions":
        return "fractions of the population"
    return "people" if size == 1 else f"units of {size:,g} people"
