"""`lstm-local` and `constant` where the state-space estimator gives the rates."""

from collections.abc import Sequence

from tvparam.forecasting.context import ForecastContext
from tvparam.forecasting.forecaster import Forecaster
from tvparam.forecasting.mechanistic.courses import constant_course
from tvparam.forecasting.mechanistic.learning import FEWEST_KNOTS, learnt_course
from tvparam.forecasting.mechanistic.paths import paths_on_fit
from tvparam.forecasting.mechanistic.source import MECHANISM_SETTINGS, Fit
from tvparam.forecasting.sample_paths import SamplePaths
from tvparam.notes.note import Note, assumption


class OnEstimates(Forecaster):
    """Stands in for the `plain` method of its name, which still serves the regions that have no `mechanism`."""

    uses_background = True

    def __init__(self, plain: Forecaster) -> None:
        self.plain, self.name, self.learns = plain, plain.name, plain.name != "constant"

    def settings_for(self, context: ForecastContext) -> Sequence[str]:
        if context.mechanism is None:
            return self.plain.settings_for(context)
        return ("forecast.paths", *MECHANISM_SETTINGS)

    def sample(
        self, contexts: Sequence[ForecastContext], *, horizon: int, paths: int, seed: int
    ) -> SamplePaths:
        (context,) = contexts
        if context.mechanism is None:
            return self.plain.sample(contexts, horizon=horizon, paths=paths, seed=seed)
        course = learnt_course if self.learns else constant_course
        return paths_on_fit(context, context.mechanism.fit, course, horizon=horizon, paths=paths, seed=seed)

    def lacks_seasons(self, context: ForecastContext) -> bool:
        if context.mechanism is None or not self.learns:
            return True
        return isinstance(fit := context.mechanism.outcome, Fit) and not fit.posterior.setup.harmonics

    def warnings(self, context: ForecastContext, horizon: int) -> Sequence[str | Note]:
        if context.mechanism is None:
            return self.plain.warnings(context, horizon)
        if not isinstance(fit := context.mechanism.outcome, Fit):
            return []
        setup, notes = fit.posterior.setup, list(fit.notes)
        if not self.learns:
            return notes
        notes += [assumption("too_short_for_lstm")] * (setup.grid.knots < FEWEST_KNOTS)
        notes += [assumption("drivers_known_ahead")] * bool(fit.drivers)
        return notes + [
            assumption("driver_is_held", driver=name, last=last)
            for name, last in fit.drivers_end.items()
            if last < context.origin + horizon - 1
        ]
