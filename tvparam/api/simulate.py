"""`simulate`: a model run forward from its initial values."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Unpack

import pandas as pd

from tvparam.api._finish import finish
from tvparam.api._inputs import choose_model, headcount, unit_of
from tvparam.api._request import Config, Request, open_request
from tvparam.api.keywords.analysis import SimulateKeywords
from tvparam.api.keywords.option import with_keywords
from tvparam.api.record import NO_DRAWS, NO_REGIONS, Record, RegionNotes, solver_settings
from tvparam.api.result import Drawings, Result
from tvparam.dynamics.initial import initial_state
from tvparam.dynamics.schedule import scheduled_rates
from tvparam.dynamics.solution import Solved, solve, solver_name
from tvparam.models.model import Model
from tvparam.reporting.tables.render import Section


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Simulation(Result):
    """The result of `simulate`."""

    trajectory: pd.DataFrame
    """day, and one column for each compartment."""
    model: Model
    unit: str

    def _summary(self) -> list[Section]:
        states = self.trajectory.set_index("day")
        table = {"first": states.iloc[0], "lowest": states.min(), "lowest on day": states.idxmin()}
        table |= {"peak": states.max(), "peak on day": states.idxmax(), "last": states.iloc[-1]}
        rows = pd.DataFrame(table).reset_index(names="compartment")
        return [Section(f"Days 0 to {states.index[-1]:,}, in {self.unit}", rows)]

    def _drawings(self, region: str) -> Drawings:
        from tvparam.reporting.figures.analysis import draw_trajectory

        changes = self.record.settings.simulate.changes
        return {"trajectory": partial(draw_trajectory, self.trajectory, self.model, self.unit, changes)}


@with_keywords(SimulateKeywords)
def simulate(*, config: Config = None, **options: Unpack[SimulateKeywords]) -> Simulation:
    """Run a model with constant parameters, or with some that change from a given day.

    For example `simulate(model="svir", days=300, change="rho=0@160")`. For batches and gradients use
    `simulate_tensors`.

    Parameters
    ----------
    config : path, optional
        A TOML file of settings, which the other keywords override.
    **options
        Those of `SimulateKeywords`.

    Returns
    -------
    Simulation
        With the table `trajectory`, in the model's units, or in people if `population` is given.
    """
    request = open_request("simulate", None, config, options)
    return finish(simulate_from(request), request)


def simulate_from(request: Request) -> Simulation:
    """The step of a config file. It reads no data."""
    settings = request.settings
    model, options, population = choose_model(request).without_data(), settings.simulate, headcount(settings)
    rates = scheduled_rates(model, options.changes, options.days)
    solved = solve(model, initial_state(model, population), rates, options.days, options)
    states = solved.states * (model.people_per_unit(population) if population else 1)
    assumptions = (
        f"Solved by {solver_name(solved.step)}.",
        f"Parameters: {'; '.join(f'{name} = {value:g}' for name, value in model.values().items())}.",
        *(f"{c.parameter} = {c.value:g} from day {c.day}." for c in options.changes),
    )
    notes = RegionNotes(model.name, assumptions=assumptions, warnings=tuple(_warnings(model, solved)))
    return Simulation(
        record=Record(
            command="simulate",
            settings=settings.without_passwords(),
            simulated=True,
            regions={"": notes},
            resolved={"model": settings.model or model.name, **solver_settings("simulate", solved.step)},
            unused_options=NO_DRAWS | NO_REGIONS,
        ),
        trajectory=pd.DataFrame(states, columns=list(model.compartments)).reset_index(names="day"),
        model=model,
        unit="people" if population else unit_of(model),
    )


def _warnings(model: Model, solved: Solved) -> Iterator[str]:
    if model.description.units == "fractions" and (total := solved.states[0].sum()) > 1.01:
        yield f"The compartments start at {total:.4g} times the population. Lower some with --set."
    if solved.emptied is not None:
        yield (
            f"From day {solved.emptied}, the daily map would take more from a compartment than it holds, so its "
            "outflows are scaled down. These rates are too fast for a step of one day."
        )
