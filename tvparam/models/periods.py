"""Set a model's latent and infectious periods so that they add up to a generation time."""

from tvparam.models.model import Model
from tvparam.notes.note import Note, warning

# The periods may differ from the generation time by this share of it.
_CLOSE = 0.15


def with_generation_time(model: Model, generation_time: float, delay: float | None = None) -> Model:
    """A copy whose `latent` and `infectious` periods sum to the mean `generation_time`, in days.

    The two periods are equal, because that gives the narrowest generation time that such a model can have, and
    real ones are mostly narrower still. The latent period is never longer than the mean `delay` from infection
    to being counted. A period that the user has set is kept, and the other one takes the remaining days.
    A model that does not mark both periods is returned as it is.
    """
    names = {p.period: name for name, p in model.parameters.items() if p.period}
    if len(names) < 2:
        return model
    latent, infectious, values = names["latent"], names["infectious"], model.values()
    if latent in model.fixed:
        wanted = {infectious: generation_time - values[latent]}
    elif infectious in model.fixed:
        wanted = {latent: generation_time - values[infectious]}
    else:
        first = _within_bounds(model, latent, min(generation_time / 2, delay or generation_time))
        wanted = {latent: first, infectious: generation_time - first}
    parameters = dict(model.parameters)
    for name in wanted.keys() - model.fixed:
        days = round(_within_bounds(model, name, wanted[name]), 6)
        parameters[name] = parameters[name].model_copy(update={"value": days})
    return Model(model.description.model_copy(update={"parameters": parameters}), model.fixed)


def _within_bounds(model: Model, name: str, days: float) -> float:
    low, high = model.parameters[name].bounds
    # A period under one day would empty its compartment more than once in the daily map.
    return min(max(days, low, 1.0), high)


def sum_of_periods(model: Model) -> float:
    """The days of the latent and the infectious period together, or 0 if the model does not mark both."""
    periods = [model.values()[name] for name, parameter in model.parameters.items() if parameter.period]
    return sum(periods) if len(periods) > 1 else 0


def period_warnings(model: Model, generation_time: float | None) -> list[Note]:
    """A warning if a `generation_time` is given, and the model's periods do not add up to it."""
    days = sum_of_periods(model)
    if not generation_time or abs(days / generation_time - 1) < _CLOSE:
        return []
    return [warning("periods_differ", model=model.name, days=days, generation_time=generation_time)]
