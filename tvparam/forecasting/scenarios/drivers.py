"""Scenarios that change a driver, such as the school calendar."""

import numpy as np

from tvparam.forecasting.sample_paths import SamplePaths
from tvparam.forecasting.scenarios.parser import Scenario
from tvparam.support.arrays import Floats
from tvparam.support.errors import InputError, suggest


def driver_multipliers(paths: SamplePaths, scenario: Scenario, origin: np.datetime64) -> dict[str, Floats]:
    """[path, horizon] for each rate of transmission. Only the days from the origin on change."""
    if not scenario.drivers:
        return {}
    # These paths need SciPy, which other scenarios do without.
    from tvparam.forecasting.mechanistic.paths import FittedPaths

    if not isinstance(paths, FittedPaths) or not paths.follows_drivers:
        raise InputError(
            f"The scenario '{scenario.name}' changes a driver, but this forecast has none. Give --drivers, and put "
            "lstm-local first in --methods. A rate is changed as in 'beta down 30%'. For a change in the past, use "
            "`tvparam estimate --scenario`."
        )
    fit, changed = paths.future.fit, dict[str, Floats]()
    names = {name.casefold(): name for name in fit.drivers}
    for change in scenario.drivers:
        if (name := names.get(change.driver.casefold())) is None:
            raise InputError(f"There is no driver '{change.driver}'. {suggest(change.driver, fit.drivers)}")
        daily = changed.get(name, fit.drivers[name])
        changed[name] = change.applied(daily, fit.day_of(origin), origin, paths.horizon)
    return paths.driver_multipliers(changed, origin)
