"""The mistakes that a well-formed model file can still hold."""

import unicodedata
from collections.abc import Collection

import numpy as np

from tvparam.models.description import Description, Flow
from tvparam.models.expression import Expression, parse
from tvparam.support.arrays import Floats
from tvparam.support.errors import InputError, suggest

TOTAL = "N"
_PROBES = 16
# The standard input columns, which the reader gives as people a day or as people in a state.
_FLOW_COLUMNS = ("new_cases", "new_recovered", "new_deaths")
_LEVEL_COLUMNS = (
    *("confirmed", "recovered", "deaths", "vaccinated"),
    *("active", "exposed", "symptomatic", "asymptomatic"),
)


def validate(description: Description) -> None:
    """Raise an `InputError` that names the first flow, parameter or column at fault."""
    _check_names(description)
    for name in description.infected:
        _require(name, description.compartments, "'infected'", "compartment")
    for name in description.immune:
        _require(
            name,
            description.compartments.keys() - description.infected,
            "'immune'",
            "compartment without infection",
        )
    for name in description.underreported or ():
        _require(name, [*description.observed, *description.compartments], "'underreported'", "column")
    for name in description.parameters:
        _check_links(name, description)
    for name, flow in description.flows.items():
        _check_ends(name, flow, description)
        _check_rate(name, flow, description)
    for column, text in description.observed.items():
        _check_observed(column, text, description)
    _check_infections(description)
    if not any(compartment.initial for compartment in description.compartments.values()):
        raise InputError("every compartment starts empty. Give them 'initial' values.")
    for name, compartment in description.compartments.items():
        if description.units == "fractions" and compartment.initial > 1:
            raise InputError(
                f"{name} starts at {compartment.initial:g}, but compartments are fractions of the population. "
                'For numbers of people, add units = "counts" at the top.'
            )


def is_infection(flow: Flow, description: Description) -> bool:
    """Whether `flow` makes new infections: it enters the infected compartments from another one."""
    infected = description.infected
    return flow.target in infected and flow.source is not None and flow.source not in infected


def terms(text: str) -> list[str]:
    """The names in a sum such as `I + A`."""
    return [term.strip() for term in text.split("+")]


def _require(name: str, known: Collection[str], where: str, kind: str) -> None:
    if name not in known:
        raise InputError(f"{where} names '{name}', which is not a {kind}. {suggest(name, known)}")


def _check_infections(description: Description) -> None:
    flows = {name: flow for name, flow in description.flows.items() if is_infection(flow, description)}
    if not flows:
        raise InputError("no flow leads from an uninfected compartment into an 'infected' one. Add one.")
    if not any(parse(flow.rate).names & set(description.infected) for flow in flows.values()):
        name, flow = next(iter(flows.items()))
        raise InputError(
            f"flow '{name}' makes the new infections, but depends on no 'infected' compartment. List every "
            f"stage of infection there: perhaps {flow.source} is missing."
        )


def _check_names(description: Description) -> None:
    seen: set[str] = set()
    for name in (*description.compartments, *description.parameters, *description.flows):
        if not name.isidentifier() or unicodedata.normalize("NFKC", name) != name:
            raise InputError(f"'{name}' cannot be a name. Use letters, digits and _, with a letter first.")
        if name in (TOTAL, "Rt", "day", "mean"):
            raise InputError(f"the name '{name}' is reserved (N is the sum of the compartments). Rename it.")
        if name in seen:
            raise InputError(f"the name '{name}' is used twice. Rename one of them.")
        seen.add(name)


def _check_links(name: str, description: Description) -> None:
    parameters = description.parameters
    for other in filter(None, (parameters[name].tie, parameters[name].follows)):
        _require(other, parameters, f"parameter '{name}'", "parameter")
        if parameters[other].follows or (parameters[name].tie and parameters[other].tie):
            raise InputError(f"parameter '{name}' is linked to '{other}', itself linked. Link it directly.")
    if (period := parameters[name].period) and sum(p.period == period for p in parameters.values()) > 1:
        raise InputError(f"several parameters are marked as the {period} period. Mark only one.")
    if column := parameters[name].needs:
        _require(column, description.observed, f"parameter '{name}'", "column under [observed]")


def _check_ends(name: str, flow: Flow, description: Description) -> None:
    if flow.source == flow.target:
        raise InputError(f"flow '{name}' goes nowhere. Give it a 'from', a 'to', or two that differ.")
    for end in (flow.source, flow.target):
        if end is not None:
            _require(end, description.compartments, f"flow '{name}'", "compartment")


def _check_rate(name: str, flow: Flow, description: Description) -> None:
    try:
        rate = parse(flow.rate)
    except InputError as error:
        raise InputError(f"flow '{name}' has the rate {flow.rate!r:.80}: {error}.") from None
    known = [*description.compartments, *description.parameters, TOTAL]
    for used in sorted(rate.names):
        _require(used, known, f"flow '{name}'", "compartment or parameter")
    if flow.source and flow.source not in rate.names:
        raise InputError(
            f"flow '{name}' leaves {flow.source} but its rate does not depend on {flow.source}. "
            f"A rate is the whole flow, not the flow for each person: multiply it by {flow.source}."
        )
    flows = _probed(rate, description)
    if not np.isfinite(flows[1:]).all():
        raise InputError(f"flow '{name}' has the rate {flow.rate!r:.80}, which is not finite. Correct it.")
    if (flows[1:] < 0).all() and not flows[0] > 0:
        raise InputError(
            f"flow '{name}' has the rate {flow.rate!r:.80}, which is negative. Leave out the minus: "
            "'from' and 'to' give a flow its sign."
        )


def _probed(rate: Expression, description: Description) -> Floats:
    """The flow at some random states: at the first with the file's parameters, and else with random ones."""
    rng = np.random.default_rng(0)
    scope = {name: rng.uniform(0.1, 0.4, _PROBES) for name in sorted(rate.names)}
    for name in rate.names & description.parameters.keys():
        scope[name][0] = description.parameters[description.parameters[name].follows or name].value
    with np.errstate(all="ignore"):
        try:
            return np.full(_PROBES, rate(scope), dtype=float)
        except ArithmeticError:
            return np.full(_PROBES, np.inf)


def _check_observed(column: str, text: str, description: Description) -> None:
    names = terms(text)
    for name in names:
        known = [*description.compartments, *description.flows]
        _require(name, known, f"observed column '{column}'", "compartment or flow (only sums are allowed)")
    if len({name in description.flows for name in names}) > 1:
        raise InputError(f"observed column '{column}' adds compartments to flows. Use one kind.")
    if column in (_LEVEL_COLUMNS if names[0] in description.flows else _FLOW_COLUMNS):
        counted, kind = (
            ("one day's people", "flows") if column in _FLOW_COLUMNS else ("a total", "compartments")
        )
        raise InputError(
            f"observed column '{column}' is {counted}, so it must be a sum of {kind}. Change it."
        )
    if column in ("date", "region", "population") or (
        column in description.compartments and names != [column]
    ):
        raise InputError(f"observed column '{column}' already means something else. Rename it.")
