"""The rule by which each compartment is obtained from the columns at hand."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from tvparam.dynamics.initial import susceptible
from tvparam.estimation.identifiability import ObservedModel, generic_state, independent, refusal
from tvparam.models.model import Model
from tvparam.notes.note import Note, remark
from tvparam.support.arrays import Flags, Floats
from tvparam.support.errors import InputError

POPULATION = "population"


@dataclass(frozen=True, eq=False)
class ReconstructionRules:
    """Masks and weights over the compartments. Each compartment falls under exactly one rule."""

    levels: tuple[str, ...]
    """Independent columns that count people in compartments."""
    weights: Floats
    """[level, compartment]: the counted and the split compartments, as combinations of `levels`."""
    counted: Flags
    shares: Mapping[str, tuple[str, float]]
    """Compartments that are a fixed share of a column."""
    remainders: Mapping[int, str]
    """Compartments that are what is left of a column, or of the population, in the order of use."""
    integrated: Flags
    """Compartments that follow their own equation."""
    solved: bool
    """Whether those equations hold an estimated rate, which then has to be solved for day by day."""


@lru_cache(maxsize=64)
def reconstruction_rules(observed_model: ObservedModel) -> ReconstructionRules:
    """Derive the rules from the model's flows. Raise an `InputError` if a compartment fits none."""
    model = observed_model.model
    levels, rows = _levels(model, observed_model.columns)
    counted = _determined(rows)
    rows, sources, shares = _with_splits(model, levels, rows)
    known = _determined(rows)
    weights = np.asarray((np.linalg.pinv(rows) @ sources).round(12).T * known, dtype=float)
    known |= np.isin(model.compartments, list(observed_model.upstream))
    slope = observed_model.affine_flows(generic_state(model))[1]
    moved = np.abs(model.stoichiometry.T @ slope).max(axis=1) > 1e-12
    remainders = _remainders(model, levels, known, moved)
    integrated = ~known & ~np.isin(np.arange(len(known)), list(remainders))
    solved = bool((integrated & moved).any())
    if (integrated & moved & model.infected).any() and integrated[model.infected].all():
        # Flows alone cannot say how many were infected at the start.
        needed = np.abs(model.stoichiometry.T @ slope)[model.infected].sum(axis=0)
        raise InputError(
            refusal(
                observed_model,
                [n for n, need in zip(observed_model.rates, needed, strict=True) if need > 1e-12],
            )
        )
    return ReconstructionRules(levels, weights, counted, shares, remainders, integrated, solved)


def describe(observed_model: ObservedModel) -> dict[str, Note]:
    """The rule for each compartment that is reconstructed. The others are observed."""
    rules, names = reconstruction_rules(observed_model), observed_model.model.compartments
    notes = {
        name: remark("share_of_column", column=column, share=share)
        for name, (column, share) in rules.shares.items()
    }
    for name, column in observed_model.upstream.items():
        notes[name] = remark("from_its_outflow", column=column, name=name)
    for index, column in rules.remainders.items():
        notes[names[index]] = remark("rest_of_column", column=column)
    for index in np.flatnonzero(rules.integrated).tolist():
        in_balance = transient(observed_model.model)[index]
        notes[names[index]] = remark("run_forward", with_raw_rates=rules.solved, in_balance=in_balance)
    rest = remark("from_other_compartments")
    return {name: notes.get(name, rest) for name, seen in zip(names, rules.counted, strict=True) if not seen}


def members(model: Model, column: str) -> Floats:
    """The weight of each compartment in a level column or in the population."""
    return np.ones(len(model.compartments)) if column == POPULATION else model.observables[column].weights


def transient(model: Model) -> Flags:
    """Compartments that people reach only through infection, and then leave for another."""
    susceptibles = np.arange(len(model.compartments)) == susceptible(model)
    return np.asarray(~model.reachable(susceptibles, avoiding=model.infected) & model.moves.any(axis=1))


def _levels(model: Model, columns: tuple[str, ...]) -> tuple[tuple[str, ...], Floats]:
    names = [name for name in columns if not model.observables[name].is_flow]
    names.sort(key=lambda name: members(model, name).sum())
    rows = {name: members(model, name) for name in names}
    kept = independent(names, np.array(list(rows.values())))
    return tuple(kept), np.array([rows[name] for name in kept]).reshape(len(kept), len(model.compartments))


def _determined(rows: Floats) -> Flags:
    return np.diag(np.linalg.pinv(rows) @ rows) > 1 - 1e-9


def _with_splits(
    model: Model, levels: tuple[str, ...], rows: Floats
) -> tuple[Floats, Floats, dict[str, tuple[str, float]]]:
    """Add equations that split a sum of parallel compartments in the ratio of their inflows."""
    sources, shares = np.eye(len(levels)), {}
    flows = np.nan_to_num(model.flow_array(np.ones(len(model.compartments)), model.values()))
    for position, column in enumerate(levels):
        group = rows[position] > 0
        enters = (model.stoichiometry > 0) & ~(model.stoichiometry[:, group] < 0).any(axis=1, keepdims=True)
        inflow = flows @ enters
        if (
            _determined(rows)[group].any()
            or not enters[:, group].any(axis=0).all()
            or not inflow[group].any()
        ):
            continue
        for index in np.flatnonzero(group):
            share = inflow[index] / inflow[group].sum()
            shares[model.compartments[index]] = (column, share)
            rows = np.vstack([rows, np.eye(len(group))[index]])
            sources = np.vstack([sources, share * sources[position]])
    return rows, sources, shares


def _remainders(model: Model, levels: tuple[str, ...], known: Flags, estimated: Flags) -> dict[int, str]:
    """For each sum with unknown members, the member that its own equation would serve worst."""
    remainders: dict[int, str] = {}
    unknown, passing = ~known, transient(model)
    for column in (*levels, POPULATION):
        group = np.flatnonzero(unknown & (members(model, column) > 0))
        if len(group):
            best = max(group, key=lambda i: (i == susceptible(model), estimated[i], not passing[i]))
            remainders[int(best)] = column
            unknown[group] = False
    return remainders
