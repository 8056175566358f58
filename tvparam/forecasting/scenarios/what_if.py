"""The what-if questions of a forecast, and their answers as tables."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import torch

from tvparam.forecasting.context import ForecastContext
from tvparam.forecasting.options import ScenarioOptions
from tvparam.forecasting.quantile_table import QuantileForecast, Wanted, forecast_table
from tvparam.forecasting.sample_paths import SamplePaths, path_quantiles
from tvparam.forecasting.scenarios.effects import averted, cuts_by_sureness, under
from tvparam.forecasting.scenarios.parser import Scenario, parse_scenario
from tvparam.support.errors import InputError


@dataclass(frozen=True)
class Questions:
    scenarios: tuple[Scenario, ...]
    capacity: float | None
    capacity_from: int

    def answers(
        self, baseline: SamplePaths, context: ForecastContext, method: str, targets: tuple[str, ...]
    ) -> dict[str, pd.DataFrame]:
        """The tables `scenarios`, `averted` and `capacity` of one region, as far as they were asked for."""
        if not baseline.follows_its_counts():
            raise InputError(
                "The model cannot follow the forecast, mostly for want of susceptible people, so it cannot say what a "
                "change would do. Check --population, begin later with --start, or use --methods hold."
            )
        if self.capacity and context.of_rates:
            raise InputError(
                f"--capacity is a number of people, and the values of {context.region} are a "
                f"{context.repaired.scale.kind}. Give a level in their own unit with --threshold."
            )
        wanted = Wanted.of(context, targets, range(1, baseline.horizon + 1), baseline.horizon)
        labels = {"region": context.region, "method": method}
        futures, differences = [], []
        for scenario in self.scenarios:
            with torch.no_grad():
                changed = under(baseline, scenario, context)
            values = wanted.blanked(targets, path_quantiles(changed, targets, np.array(wanted.horizons))[0])
            future = QuantileForecast(
                context.region, context.origin, method, targets, wanted.horizons, values
            )
            futures.append(forecast_table([future]).assign(scenario=scenario.name))
            differences += [labels | {"scenario": scenario.name} | row for row in averted(baseline, changed)]
        tables = {"scenarios": pd.concat(futures), "averted": pd.DataFrame(differences)} if futures else {}
        if self.capacity:
            cuts = cuts_by_sureness(baseline, self.capacity, self.capacity_from)
            tables["capacity"] = pd.DataFrame([labels | row for row in cuts])
        return tables


def questions_of(options: ScenarioOptions, horizon: int) -> Questions | None:
    """What the options ask, if anything. A mistake in it shows here, before any work."""
    scenarios = tuple(parse_scenario(text) for text in dict.fromkeys(options.scenarios))
    if len({scenario.name for scenario in scenarios}) < len(scenarios):
        raise InputError("Two scenarios have the same name. Give each its own, as in 'masks: beta down 20%'.")
    if options.capacity and options.capacity_from >= horizon:
        raise InputError(f"--capacity-from must be under the horizon of {horizon} days.")
    return (
        Questions(scenarios, options.capacity, options.capacity_from)
        if scenarios or options.capacity
        else None
    )
