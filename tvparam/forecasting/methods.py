"""Each method's sample paths for a batch of cases."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tvparam.estimation.identification import Design
from tvparam.estimation.options import SmoothingOptions
from tvparam.estimation.outbreak import FEWEST_DAYS
from tvparam.estimation.rates import estimate_rates
from tvparam.forecasting.baselines import held_paths, paths_around
from tvparam.forecasting.cases import Case, history_of
from tvparam.forecasting.local_network import LocalNetwork
from tvparam.forecasting.local_options import LocalOptions
from tvparam.forecasting.network import AHEAD
from tvparam.forecasting.options import ForecastOptions
from tvparam.forecasting.paths import Paths, simulated_days
from tvparam.forecasting.pretrained import Pretrained, shipped
from tvparam.forecasting.sampling import device_named, network_paths
from tvparam.forecasting.targets import rate_targets, source_of, usual_counts
from tvparam.models.catalog import ModelChoice
from tvparam.support.arrays import Floats
from tvparam.support.errors import InputError
from tvparam.surveillance.options import RepairOptions


@dataclass(frozen=True, kw_only=True, eq=False)
class Plan:
    """How to forecast. `weights` are the user's own."""

    options: ForecastOptions
    repair: RepairOptions
    choice: ModelChoice
    smoothing: SmoothingOptions
    local: LocalOptions
    weights: Pretrained | LocalNetwork | None = None
    seed: int = 0
    device: str = "cpu"

    def pretrained(self, design: Design) -> Pretrained | None:
        """The many-region weights that serve `design`, if any do."""
        if self.weights is None:
            found = shipped(design.model)
            return found if found and not found.layout.missing(design) else None
        if isinstance(self.weights, LocalNetwork):
            return None
        if not self.weights.suits(design.model):
            raise InputError(
                f"The weights were trained for model {self.weights.about['model']}, whose flows are "
                f"not those of {design.model.name}. Choose that --model, or train again."
            )
        if missing := self.weights.layout.missing(design):
            raise InputError(f"The weights need the column {missing[0]}. Add it, or train again without it.")
        return self.weights

    def methods(self, design: Design) -> tuple[str, ...]:
        """The methods asked for, with `lstm-local` in the place of an `lstm` that has no weights."""
        asked = self.options.methods
        lacking = "lstm" in asked and self.pretrained(design) is None
        return tuple(dict.fromkeys("lstm-local" if lacking and name == "lstm" else name for name in asked))

    def warnings(self, case: Case) -> list[str]:
        """What limits the trust in this case's networks."""
        model, options = case.design.model, self.options
        weights = self.pretrained(case.design) if "lstm" in options.methods else None
        found = []
        if "lstm" in options.methods and not weights and not self.weights:
            found.append(
                f"No shipped weights suit model {model.name} with these columns, so lstm-local forecasts "
                "instead. It learns from one series and is less accurate. `tvparam train` learns from many."
            )
        learnt = self.weights if "lstm-local" in self.methods(case.design) and not weights else weights
        if learnt and case.origin < np.datetime64(learnt.last_day):
            found.append(
                f"The weights were trained on data up to {learnt.last_day}. From an earlier origin they "
                "may have seen the outcome, so such a forecast is no evidence of skill."
            )
        return found + (_limits(weights, case, options) if weights else [])

    def is_batched(self, method: str) -> bool:
        """Whether a method takes many cases at once. The others fit something to each."""
        return method == "hold" or (method == "lstm" and not self.options.fine_tune)

    def is_quick(self) -> bool:
        """Whether no method fits anything, so that one piece of work can hold many cases."""
        return all(method == "flat" or self.is_batched(method) for method in self.options.methods)

    def targets(self, design: Design) -> tuple[str, ...]:
        """The targets asked for; by default the usual counts, the rates and Rt."""
        return self.options.targets or (*usual_counts(design), *rate_targets(design))


def _limits(weights: Pretrained, case: Case, options: ForecastOptions) -> list[str]:
    found, values = [], case.design.model.values()
    if other := [
        f"{n} = {value:g}" for n, value in weights.about["parameters"].items() if values.get(n) != value
    ]:
        found.append(
            f"The weights were trained with {', '.join(other)}. Check them with your values in a backtest."
        )
    if options.horizon > AHEAD:
        found.append(
            f"The network looks {AHEAD} days ahead. Then its rates are held, and the bands are too narrow."
        )
    if options.fine_tune and len(case.series.dates) < FEWEST_DAYS + AHEAD:
        found.append(
            f"--fine-tune needs {FEWEST_DAYS + AHEAD} days of history. The weights stay as they are."
        )
    return found


def sample_paths(plan: Plan, method: str, cases: Sequence[Case], targets: Sequence[str]) -> Paths:
    """Paths for `targets`, for cases of one design and lag; for one case, unless `plan.is_batched`."""
    case, options = cases[0], plan.options
    columns = {source_of(name, case.design) for name in targets} & set(case.design.columns)
    shared = {"horizon": options.horizon, "count": options.paths, "seed": plan.seed}
    if method == "lstm" and (weights := plan.pretrained(case.design)):
        weights = _tuned(plan, weights, case) if options.fine_tune else weights
        return network_paths(weights, cases, columns=columns, device=plan.device, **shared)
    if method == "hold":
        return held_paths(cases, columns=columns, **shared)
    if method == "flat":
        raise InputError(
            "The method flat has no model, and so no rates to change. Choose another of --methods."
        )
    start, rates = (
        _constants(plan, method, case) if method.startswith("constant") else _local_rates(plan, case)
    )
    batch = {name: rate[None] for name, rate in rates.items()}
    return paths_around(history_of(cases), start[None], batch, cases, columns=columns, **shared)


def _tuned(plan: Plan, weights: Pretrained, case: Case) -> Pretrained:
    from tvparam.forecasting.tracks import track_of
    from tvparam.forecasting.training import fine_tune

    return fine_tune(weights, case.design, track_of(case), seed=plan.seed, device=device_named(plan.device))


def _constants(plan: Plan, method: str, case: Case) -> tuple[Floats, dict[str, Floats]]:
    """The state at the origin and the fitted constants. Of two fits, the default is the freer."""
    from tvparam.estimation.constants import constant_fits

    outbreak = case.outbreak(plan.options.recent_days if method == "constant-recent" else None)
    fits = constant_fits(outbreak, seed=plan.seed)
    fitted = fits.get(method, list(fits.values())[-1])
    values, design = outbreak.model.values(fitted), case.design
    return outbreak.states[-1], {
        name: np.array([values[name]]) for name in (*design.rates, *design.ties, *fitted)
    }


def _local_rates(plan: Plan, case: Case) -> tuple[Floats, dict[str, Floats]]:
    from tvparam.forecasting.local_training import forecast_rates, train_local

    outbreak = case.outbreak()
    rates = estimate_rates(outbreak, plan.smoothing).estimate
    given = plan.weights if isinstance(plan.weights, LocalNetwork) else None
    network = given or train_local(outbreak, rates, plan.local, seed=plan.seed).network
    ahead = forecast_rates(network, outbreak, rates, simulated_days(case.lag, plan.options.horizon) + 1)
    return outbreak.states[-1], case.design.named(ahead)
