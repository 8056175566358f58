"""`hold` and the `constant` methods: rates that stay as they are after the origin."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Self

import numpy as np

from tvparam.forecasting.context import ForecastContext
from tvparam.forecasting.forecaster import Forecaster, MethodSettings
from tvparam.forecasting.forecasters.random_walk import paths_from_rates
from tvparam.forecasting.sample_paths import SamplePaths


class Hold(Forecaster):
    """Last week's flows over the people exposed to them, held."""

    name = "hold"
    batched = True

    def lacks_seasons(self, context: ForecastContext) -> bool:
        return True

    def sample(
        self, contexts: Sequence[ForecastContext], *, horizon: int, paths: int, seed: int
    ) -> SamplePaths:
        return paths_from_rates(contexts, {}, horizon=horizon, paths=paths, seed=seed)


class Constant(Forecaster):
    """Constants fitted to the whole history; the freer fit, where a model has two.

    They run from the state at the origin, which serves them better than the end of their own free run.
    """

    name = "constant"
    days: int | None = None
    """How many of the last days are fitted, if not all."""

    def lacks_seasons(self, context: ForecastContext) -> bool:
        return True

    def sample(
        self, contexts: Sequence[ForecastContext], *, horizon: int, paths: int, seed: int
    ) -> SamplePaths:
        (context,) = contexts
        fits, observed_model = fitted_constants(context, self.days, seed), context.observed_model
        fitted = fits.get(self.name, list(fits.values())[-1])
        values = observed_model.model.values(fitted)
        rates = {name: values[name] for name in (*observed_model.rates, *observed_model.ties, *fitted)}
        start = context.outbreak.states[-1:]
        return paths_from_rates(contexts, rates, horizon=horizon, paths=paths, seed=seed, start=start)


class ConstantEqual(Constant):
    """The fit in which parameters that follow another, as beta1 and beta2 follow beta, stay equal to it."""

    name = "constant-equal"


class ConstantSeparate(Constant):
    """The fit in which they are free."""

    name = "constant-separate"


class ConstantRecent(Constant):
    """Constants fitted to the last `recent_days`."""

    name = "constant-recent"
    settings_used = ("forecast.paths", "forecast.recent_days")

    def __init__(self, days: int) -> None:
        self.days = days

    @classmethod
    def from_settings(cls, settings: MethodSettings) -> Self:
        return cls(settings.forecast.recent_days)


# One search gives both fits, and takes seconds. The methods that share it need not repeat it.
@lru_cache(maxsize=2)
def fitted_constants(context: ForecastContext, days: int | None, seed: int) -> dict[str, dict[str, float]]:
    """The parameters of each constant method, fitted to the last `days` before the origin, or to all.

    A compartment that is known only through its outflow, as E is through the cases, was reconstructed with the
    assumed rate of that flow. The forecast starts from it, so that rate is not fitted: with another, the cases would
    jump at the origin.
    """
    from tvparam.estimation.fitting.baseline import constant_fits

    model = context.observed_model.model
    counted = sum(
        (model.observables[name].weights for name in context.observed_model.upstream.values()),
        np.zeros(len(model.flows)),
    )
    kept = {
        name
        for rate, weight in zip(model.flows.values(), counted, strict=True)
        if weight
        for name in rate.names
    }
    return constant_fits(context.outbreak.during(slice(-days if days else 0, None)), seed=seed, kept=kept)
