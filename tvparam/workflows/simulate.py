"""The step `simulate`: a model run forward from its initial values."""

from collections.abc import Iterator
from dataclasses import dataclass

import pandas as pd

from tvparam.dynamics.initial import initial_state
from tvparam.dynamics.schedule import scheduled_rates
from tvparam.dynamics.solution import Solved, solve, solver_name
from tvparam.models.model import Model
from tvparam.notes.note import Note, assumption, warning
from tvparam.workflows.inputs import choose_model, headcount, unit_of
from tvparam.workflows.record import NO_DRAWS, NO_REGIONS, Record, RegionNotes, solver_settings
from tvparam.workflows.request import Request
from tvparam.workflows.result_data import ResultData


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class SimulationData(ResultData):
    """What `simulate` finds."""

    trajectory: pd.DataFrame
    """day, and one column for each compartment."""
    model: Model
    unit: str


def simulate_step(request: Request) -> SimulationData:
    """The step of a config file. It reads no data."""
    settings = request.settings
    model, options, population = choose_model(request).without_data(), settings.simulate, headcount(settings)
    rates = scheduled_rates(model, options.changes, options.days)
    solved = solve(model, initial_state(model, population), rates, options.days, options)
    states = solved.states * (model.people_per_unit(population) if population else 1)
    assumptions = (
        assumption("solver", solver=solver_name(solved.step)),
        assumption("parameters", values=model.values().items()),
        *(
            assumption("parameter_changes", name=c.parameter, value=c.value, day=c.day)
            for c in options.changes
        ),
    )
    notes = RegionNotes(model.name, notes=(*assumptions, *_warnings(model, solved)))
    return SimulationData(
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


def _warnings(model: Model, solved: Solved) -> Iterator[Note]:
    if model.description.units == "fractions" and (total := solved.states[0].sum()) > 1.01:
        yield warning("start_exceeds_population", total=total)
    if solved.emptied is not None:
        yield warning("outflows_scaled_down", day=solved.emptied)
