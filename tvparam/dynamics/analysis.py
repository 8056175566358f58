"""Everything that follows from a model at constant parameters."""

import math
from dataclasses import dataclass

import numpy as np

from tvparam.dynamics.equilibria import DiseaseFree, disease_free, endemic
from tvparam.dynamics.field import Field
from tvparam.dynamics.formulas import Formulas, derive_within
from tvparam.dynamics.initial import initial_state
from tvparam.dynamics.options import AnalyzeOptions
from tvparam.dynamics.stability import Equilibrium, examine
from tvparam.dynamics.threshold import Response, elasticities, number_at, sweep
from tvparam.models.model import Model
from tvparam.support.errors import InputError


@dataclass(frozen=True)
class Findings:
    model: Model
    r0: float
    initial_rt: float
    """The reproduction number at the initial state, in which not everybody need be susceptible."""
    free: DiseaseFree
    equilibria: list[Equilibrium]
    elasticities: dict[str, float]
    response: Response | None
    formulas: Formulas
    notes: list[str]


def analyse(model: Model, options: AnalyzeOptions, *, population: float | None = None) -> Findings:
    start = initial_state(model, population)
    if (
        model.description.units == "fractions" and abs(start.sum() - 1) < 1e-3
    ):  # Published shares are rounded.
        start = start / start.sum()
    field = Field(model, model.values(), start)
    free = disease_free(field)
    r0 = _checked_r0(field, free)
    equilibria = _equilibria(field, free)
    response = sweep(model, start, options.sweep) if options.sweep else None
    formulas = derive_within(options.symbolic_seconds, _task(field, free, r0, equilibria))
    notes = [*_on_r0(model, free, formulas, options), *_on_equilibria(field, free, equilibria)]
    slopes = elasticities(model, start)
    return Findings(model, r0, number_at(field, start), free, equilibria, slopes, response, formulas, notes)


def _checked_r0(field: Field, free: DiseaseFree) -> float:
    for name, flow in zip(field.model.flows, field.flows(free.reference), strict=True):
        if not math.isfinite(flow):
            raise InputError(f"Flow '{name}' divides by zero when nobody is infected, so R0 is not defined.")
    r0 = number_at(field, free.reference)
    if not math.isfinite(r0):
        raise InputError(
            "R0 is infinite: nobody leaves the infected compartments, or infection is not proportional to "
            "them. Give recovery or death a rate above 0."
        )
    return r0


def _equilibria(field: Field, free: DiseaseFree) -> list[Equilibrium]:
    """Of a continuum of endemic equilibria, all neutral, one stands for the rest."""
    equilibria = [examine(field, state, "endemic") for state in endemic(field, free)]
    spare = [id(point) for point in equilibria if point.stability == "neutral"][1:]
    first = [] if free.equilibrium is None else [examine(field, free.equilibrium, "disease-free")]
    return first + [point for point in equilibria if id(point) not in spare]


def _task(field: Field, free: DiseaseFree, r0: float, equilibria: list[Equilibrium]) -> dict[str, object]:
    kinds = ("disease-free", "endemic")
    return {
        "model": field.model.description.model_dump(by_alias=True),
        "total": round(float(field.start.sum()), 12),
        "skipped": np.array(field.model.compartments)[field.tallies].tolist(),
        "reference": free.reference.tolist(),
        "r0": r0,
        **{kind: [point.state.tolist() for point in equilibria if point.kind == kind] for kind in kinds},
    }


def _on_r0(model: Model, free: DiseaseFree, formulas: Formulas, options: AnalyzeOptions) -> list[str]:
    notes = []
    if not free.is_reference:
        notes.append(
            "The uninfected population does not settle at a positive size. R0 is taken at the initial state "
            "without infection, and does not decide the stability of any equilibrium."
        )
    if formulas.timed_out:
        notes.append(
            f"The algebra was stopped after {options.symbolic_seconds:g} s, so formulas may be missing; the "
            "numbers do not need them. --symbolic-seconds allows more."
        )
    elif options.symbolic_seconds and "r0" not in formulas.found:
        notes.append("No formula for R0 was found. Its value is numerical.")
    if model.description.units == "fractions" and free.reference.sum() > 1.01:
        notes.append(
            f"Births and deaths balance at {free.reference.sum():.4g} times the initial population, and R0 "
            "is taken there."
        )
    return notes


def _on_equilibria(field: Field, free: DiseaseFree, equilibria: list[Equilibrium]) -> list[str]:
    notes = []
    if free.equilibrium is None:
        notes.append("There is no disease-free equilibrium.")
    if not any(point.kind == "endemic" for point in equilibria):
        notes.append("No endemic equilibrium was found.")
    if any(point.conserved for point in equilibria):
        notes.append(
            "The flows conserve the population, or parts of it. Each conserved sum adds a neutral "
            "eigenvalue, which is listed but does not count: stability is for a population of fixed size."
        )
    if any(point.stability == "neutral" for point in equilibria):
        notes.append(
            "Neutral: no eigenvalue is unstable, but one lies on the edge, as along a continuum of "
            "equilibria. A small disturbance need not die away."
        )
    if field.tallies.any():
        names = ", ".join(np.array(field.model.compartments)[field.tallies])
        notes.append(f"Left out, since they only count people and act on nothing: {names}.")
    return notes
