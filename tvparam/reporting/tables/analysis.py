"""The analysis of a model as tables, text and JSON."""

import math
from typing import Any

import pandas as pd

from tvparam.dynamics.analysis import Findings
from tvparam.dynamics.stability import Equilibrium
from tvparam.dynamics.tables import elasticities_table, equilibria_table, sweep_table
from tvparam.dynamics.threshold import Response
from tvparam.reporting.tables.render import Section

WIDEST_JACOBIAN = 8


def sections(findings: Findings, unit: str) -> list[Section]:
    model = findings.model
    rule = (
        "|eigenvalue| < 1" if model.description.time == "discrete" else "eigenvalue has a negative real part"
    )
    how = (
        f"Stable means that every {rule}. Gershgorin's discs prove it only if all of them lie in that "
        "region; where they are inconclusive, the eigenvalues decide."
    )
    per_cent = "The percentage by which R0 changes when the parameter rises by 1%."
    return [
        Section(f"Model {model.name}: R0 = {findings.r0:.7g}", note="\n".join(_r0_lines(findings))),
        Section(f"Equilibria, in {unit}", equilibria_table(findings), "\n".join([how, *findings.notes])),
        *(_point_section(findings, point) for point in findings.equilibria),
        Section("Elasticities of R0", elasticities_table(findings), per_cent),
        *([_sweep_section(findings.response)] if findings.response else []),
    ]


def _r0_lines(findings: Findings) -> list[str]:
    lines = []
    if formula := findings.formulas.found.get("r0"):
        state = dict(zip(findings.model.compartments, findings.free.reference, strict=True))
        where = ", ".join(f"{name} = {state[name]:.7g}" for name in formula["compartments"])
        lines = [f"R0 = {formula['text']}{f', at {where}' if where else ''}", f"LaTeX: {formula['latex']}"]
    return [*lines, f"At the initial state the reproduction number is {findings.initial_rt:.7g}."]


def _point_section(findings: Findings, point: Equilibrium) -> Section:
    names = list(point.compartments)
    jacobian = pd.DataFrame(point.jacobian, index=names, columns=names).reset_index(names="Jacobian ")
    values = (f"{v.real:.8g}{v.imag:+.6g}i" if v.imag else f"{v.real:.8g}" for v in point.eigenvalues)
    formulas = [f"{name} = {text}" for name, text in findings.formulas.found.get(point.kind, {}).items()]
    return Section(
        f"The {point.kind} equilibrium is {point.stability}",
        jacobian if len(names) <= WIDEST_JACOBIAN else None,
        "\n".join([f"Eigenvalues: {', '.join(values)}", *(f for f in formulas if not f.endswith("= 0"))]),
    )


def _sweep_section(response: Response) -> Section:
    name, table = response.parameter, sweep_table(response).drop(columns="parameter")
    critical = " and at ".join(f"{name} = {value:.6g}" for value in response.critical)
    note = f"R0 = 1 at {critical}." if critical else "R0 does not cross 1 in this range."
    if response.endless:
        note += (
            f" It is infinite at {name} = {', '.join(f'{v:g}' for v in response.endless)}, which is left out."
        )
    return Section(f"Sweep over {name}", table, note)


def as_json(findings: Findings) -> dict[str, Any]:
    model, formula, response = findings.model, findings.formulas.found.get("r0", {}), findings.response
    return {
        "model": model.name,
        "time": model.description.time,
        "units": model.description.units,
        "parameters": model.values(),
        "r0": findings.r0,
        "r0_formula": formula.get("text"),
        "r0_latex": formula.get("latex"),
        "r0_state": dict(zip(model.compartments, findings.free.reference.tolist(), strict=True)),
        "initial_rt": _finite(findings.initial_rt),
        "equilibria": [_point_json(findings, point) for point in findings.equilibria],
        "elasticities": {name: _finite(value) for name, value in findings.elasticities.items()},
        "sweep": response and _sweep_json(response),
        "notes": findings.notes,
    }


def _point_json(findings: Findings, point: Equilibrium) -> dict[str, Any]:
    discs = point.discs
    return {
        "kind": point.kind,
        "state": dict(zip(findings.model.compartments, point.state.tolist(), strict=True)),
        "formulas": findings.formulas.found.get(point.kind),
        "eigenvalues": [{"real": value.real, "imag": value.imag} for value in point.eigenvalues.tolist()],
        "stability": point.stability,
        "jacobian": {"compartments": point.compartments, "rows": point.jacobian.tolist()},
        "gershgorin": {
            "conclusive": discs.verdict != "inconclusive",
            "verdict": discs.verdict,
            "centres": discs.centres.tolist(),
            "radii": {name: radii.tolist() for name, radii in discs.radii.items()},
        },
    }


def _sweep_json(response: Response) -> dict[str, Any]:
    return {
        "parameter": response.parameter,
        "values": response.values.tolist(),
        "r0": response.r0.tolist(),
        "endemic_infected": response.infected.tolist(),
        "critical": response.critical,
        "infinite_at": response.endless,
    }


def _finite(value: float) -> float | None:
    return value if math.isfinite(value) else None
