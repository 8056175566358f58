"""R0 and the equilibria as formulas. `formulas` runs this module as a process, which it can stop."""

import json
import re
import sys
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import sympy

from tvparam.dynamics.equilibria import healthy
from tvparam.models.catalog import build_model
from tvparam.models.model import Model
from tvparam.models.validation import TOTAL

Formula = Any


class Algebra:
    """A model over SymPy symbols. Every formula is checked against the numbers before it is given out."""

    def __init__(self, model: Model, total: float, skipped: Sequence[str]) -> None:
        self.model = model
        self.state = [sympy.Symbol(name) for name in model.compartments]
        self.kept = [x for x in self.state if x.name not in skipped]
        parameters = {name: sympy.Symbol(name) for name in model.parameters}
        flows = model.evaluate(self.state, parameters)
        self.flows = sympy.Matrix([sympy.nsimplify(flow, rational=True) for flow in flows])
        self.change = sympy.Matrix(model.stoichiometry.T.astype(int))
        self.total = sympy.Integer(1) if total == 1 else sympy.Symbol(TOTAL)
        self.numbers = {sympy.Symbol(name): value for name, value in {**model.values(), TOTAL: total}.items()}
        self.unreached = {x: 0 for x, reached in zip(self.state, healthy(model), strict=True) if not reached}

    def next_generation(self) -> Formula | None:
        """The spectral radius of F V⁻¹ in terms of the uninfected compartments, if it has a closed form."""
        rows = np.flatnonzero(self.model.infected).tolist()
        infected = [self.state[row] for row in rows]
        is_new = sympy.diag(*self.model.infections.astype(int).tolist())
        new = (self.change[rows, :] * is_new * self.flows).jacobian(infected).subs(self.unreached)
        leaving = new - (self.change[rows, :] * self.flows).jacobian(infected).subs(self.unreached)
        entered = [row for row in range(len(rows)) if any(new[row, :])]
        new, stays = new[entered, :], leaving.LUsolve(sympy.eye(len(rows))[:, entered])
        matrix = (new * stays).applyfunc(sympy.factor)
        if matrix.rank(simplify=sympy.cancel) <= 1:  # One term for each route of infection.
            return sympy.Add(*map(sympy.factor, new.multiply_elementwise(stays.T)))
        if matrix.is_upper or matrix.is_lower:
            return sympy.Max(*matrix.diagonal())
        if len(entered) == 2:
            a, b, c, d = matrix
            return (a + d + sympy.sqrt((a - d) ** 2 + 4 * b * c)) / 2
        return None

    def disease_free(self) -> dict[Formula, Formula] | None:
        return self._rest(self.flows.subs(self.unreached), self.unreached)

    def endemic(self) -> dict[Formula, Formula] | None:
        """With one flow of infection: the state for any incidence, and then the incidence that fits it."""
        if self.model.infections.sum() != 1:
            return None
        index, incidence, flows = int(self.model.infections.argmax()), sympy.Dummy(), self.flows.copy()
        flows[index] = incidence
        if (state := self._rest(flows, {})) is None:
            return None
        balance = sympy.numer(sympy.cancel(self.flows[index].subs(state) / incidence - 1))
        if sympy.degree(balance, incidence) != 1:
            return None
        root = -balance.subs(incidence, 0) / balance.diff(incidence)
        return {x: sympy.factor(formula.subs(incidence, root)) for x, formula in state.items()}

    def _rest(self, flows: Formula, known: Mapping[Formula, int]) -> dict[Formula, Formula] | None:
        """The one solution of f = 0, where that is linear; with the total fixed if the flows conserve it."""
        net = dict(zip(self.state, self.change * flows, strict=True))
        unknown = [x for x in self.kept if x not in known]
        equations = [sympy.expand(net[x]) for x in unknown]
        for system in (equations, [*equations, sum(unknown) - self.total]):
            for solution in sympy.linsolve(system, unknown):
                if not solution.free_symbols & set(unknown):
                    values = {**known, **dict(zip(unknown, solution, strict=True))}
                    return {x: sympy.factor(values[x]) for x in self.kept}
        return None

    def agrees(self, formula: Formula, number: float, state: Sequence[float]) -> bool:
        value = formula.subs({**self.numbers, **dict(zip(self.state, state, strict=True))}).evalf()
        return bool(value.is_real and abs(value - number) <= 1e-6 * abs(number) + 1e-12)

    def describes(self, formulas: Mapping[Formula, Formula], state: Sequence[float]) -> bool:
        return all(self.agrees(f, state[self.state.index(x)], state) for x, f in formulas.items())


def derive(task: Mapping[str, Any]) -> Iterator[dict[str, Any]]:
    """Findings, each better than or further to those before it, so that the work can stop at any time."""
    algebra, reference = (
        Algebra(build_model(task["model"]), task["total"], task["skipped"]),
        task["reference"],
    )
    r0 = algebra.next_generation()
    if r0 is not None and algebra.agrees(r0, task["r0"], reference):
        yield {"r0": _written(r0, algebra)}
    free = algebra.disease_free()
    if free and task["disease-free"] and algebra.describes(free, task["disease-free"][0]):
        yield {"disease-free": {x.name: str(formula) for x, formula in free.items()}}
        if r0 is not None and algebra.agrees(r0.subs(free), task["r0"], reference):
            yield {"r0": _written(r0.subs(free), algebra)}
    if (
        len(task["endemic"]) == 1
        and (rest := algebra.endemic())
        and algebra.describes(rest, *task["endemic"])
    ):
        yield {"endemic": {x.name: str(formula) for x, formula in rest.items()}}


def _written(formula: Formula, algebra: Algebra) -> dict[str, Any]:
    """As text and LaTeX, with common factors in front and 1 - p rather than -(p - 1)."""
    tidy = sympy.factor_terms(formula).replace(lambda part: part.is_Mul, _without_leading_minus)
    return {
        "text": str(tidy),
        "latex": sympy.latex(tidy, symbol_names={s: _latex_name(s) for s in tidy.free_symbols}),
        "compartments": [x.name for x in algebra.state if x in tidy.free_symbols],
    }


def _latex_name(symbol: Formula) -> str:
    """Letters, Greek or Latin, as SymPy writes them; words upright."""
    stem = re.split(r"[_\d]", symbol.name)[0]
    if len(stem) == 1 or sympy.latex(sympy.Symbol(stem)) == f"\\{stem}":
        return str(sympy.latex(symbol))
    return "\\mathrm{" + str(symbol).replace("_", "\\_") + "}"


def _without_leading_minus(product: Formula) -> Formula:
    sign, factors = product.as_coeff_mul()
    for index, factor in enumerate(factors):
        if sign < 0 and factor.is_Add and factor.as_coeff_add()[0] < 0:
            return sympy.Mul(-sign, *factors[:index], -factor, *factors[index + 1 :])
    return product


if __name__ == "__main__":
    for finding in derive(json.load(sys.stdin)):
        print(json.dumps(finding), flush=True)
