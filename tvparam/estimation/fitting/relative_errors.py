"""The loss of the comparison: how far a free run from day 0 is from an outbreak's compartments, in shares."""

from collections.abc import Mapping, Sequence

import numpy as np

from tvparam.dynamics.free_runs import FreeRuns
from tvparam.estimation.inversion import FEWEST_PEOPLE
from tvparam.estimation.smoothing.filters import weekly_mean
from tvparam.estimation.states.outbreak import Outbreak
from tvparam.support.arrays import Floats

# A reported flow is noisy, so it counts for a tenth of a compartment.
FLOW_WEIGHT = 0.1
# Relative errors count by their square up to 2%, and by their size beyond. The fit then nearly minimises the MAPE.
LINEAR_ABOVE = 0.02
# A MAPE is quoted to four digits, so a fit of it need not go further.
COST_TOLERANCE, EVALUATIONS = 1e-4, 30


class RelativeErrors:
    """Relative errors of the compartments, so that a small compartment counts as much as a large one.

    The weekly means of the reported `flows` join in with a tenth of the weight.
    """

    def __init__(self, outbreak: Outbreak, flows: Sequence[str] = ()) -> None:
        self.outbreak = outbreak
        model = outbreak.model
        self.sums = np.array([model.observables[name].weights for name in flows]).reshape(
            -1, len(model.flows)
        )
        means = [weekly_mean(outbreak.series.columns[name])[1:] / outbreak.unit for name in flows]
        self.target = np.column_stack([outbreak.states[1:], *means])
        self.floor = FEWEST_PEOPLE / outbreak.unit
        weights = np.r_[np.ones(len(model.compartments)), np.full(len(flows), FLOW_WEIGHT)]
        self.weights = weights * (self.target >= self.floor)
        self._slope = self.weights / np.maximum(self.target, self.floor)
        self._runs = FreeRuns(model, outbreak.states[0], len(self.target), self.sums)

    def run(self, rates: Mapping[str, Floats]) -> Floats:
        """[..., day, output] on days 1 onwards."""
        return self._runs(rates)

    def errors(self, outputs: Floats, *, logs: bool) -> tuple[Floats, Floats]:
        """The errors, and their derivatives with respect to `outputs`.

        A run that dies out has relative errors of 100% whatever its rates, which leaves a search no slope to
        follow. Errors of the `logs` keep their slope, so they bring a search near the optimum first.
        """
        if logs:
            shifted = np.abs(outputs) + self.floor
            return self.weights * np.log(shifted / (self.target + self.floor)), self.weights / shifted
        errors = outputs - self.target
        errors *= self._slope
        return errors, self._slope
