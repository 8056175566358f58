"""Figures of a model on its own: its trajectory, Gershgorin discs, elasticities and a sweep."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle

from tvparam.dynamics.options import Change
from tvparam.models.model import Model
from tvparam.reporting.figures.style import (
    BLUE,
    GREEN,
    GREY,
    INK,
    RED,
    count_axis,
    panels,
    shared_legend,
    symbol,
)

if TYPE_CHECKING:
    from tvparam.dynamics.analysis import Findings
    from tvparam.dynamics.stability import Equilibrium
    from tvparam.dynamics.threshold import Response


def draw_trajectory(trajectory: pd.DataFrame, model: Model, unit: str, changes: Sequence[Change]) -> Figure:
    """A panel for each compartment, since their sizes differ by orders of magnitude."""
    count = len(model.compartments)
    columns = 2 if count in (2, 4) else 3
    title = f"{model.name}: simulated, in {unit}"
    figure, axes = panels(title, math.ceil(count / columns), columns, height=2.3, sharex=False)
    for panel, (name, compartment) in zip(axes, model.description.compartments.items(), strict=False):
        panel.plot(
            trajectory["day"], trajectory[name], color=RED if name in model.description.infected else BLUE
        )
        panel.set(title=f"{name}: {compartment.description}".removesuffix(": "), xlabel="day")
        count_axis(panel, 0, 0)
        for change in changes:
            label = f"{symbol(change.parameter)} = {change.value:g} from day {change.day}"
            panel.axvline(change.day, color=INK, lw=0.8, ls="--", label=label)
    for panel in axes[count:]:
        panel.remove()
    if changes:
        shared_legend(figure, columns=4)
    return figure


def draw_discs(findings: "Findings") -> Figure:
    """For each equilibrium, the discs of the Jacobian's rows and of its columns, with the eigenvalues."""
    title, points = f"{findings.model.name}: Gershgorin discs", findings.equilibria
    figure, axes = panels(title, len(points), 2, height=3.4, sharex=False)
    for row, point in enumerate(points):
        for panel, side in zip(axes[2 * row : 2 * row + 2], point.discs.radii, strict=True):
            _discs(panel, point, side, is_map=findings.model.description.time == "discrete")
    shared_legend(figure)
    return figure


def _discs(panel: Axes, point: "Equilibrium", side: str, *, is_map: bool) -> None:
    centres, radii = point.discs.centres, point.discs.radii[side]
    for centre, radius in zip(centres, radii, strict=True):
        panel.add_patch(Circle((centre, 0), radius, facecolor=(BLUE, 0.1), edgecolor=BLUE, label="disc"))
    panel.plot(centres, 0 * centres, ".", color=BLUE, label="centre")
    panel.plot(point.eigenvalues.real, point.eigenvalues.imag, "x", color=RED, label="eigenvalue")
    edge = "edge of the stable region"
    if is_map:
        panel.add_artist(Circle((0, 0), 1, fill=False, edgecolor=GREEN, lw=1.5, label=edge))
        panel.update_datalim([(1, 0)])
    else:
        panel.axvline(0, color=GREEN, label=edge)
    panel.set_title(f"{point.kind}, {point.stability}\nby {side}; the discs: {point.discs.verdict}")
    panel.set(xlabel="real part", ylabel="imaginary part")
    panel.set_aspect("equal", adjustable="datalim")


def draw_elasticities(findings: "Findings") -> Figure:
    values = pd.Series(findings.elasticities, dtype=float).fillna(0).sort_values(key=abs, kind="stable")
    title = f"{findings.model.name}: elasticities of R0 = {findings.r0:.4g}"
    figure, (panel,) = panels(title, 1, height=0.6 + 0.28 * len(values), width=6.5)
    bars = panel.barh(np.arange(len(values)), values, color=np.where(values > 0, RED, BLUE).tolist())
    panel.bar_label(bars, fmt="%.3f", padding=3)
    panel.set_yticks(np.arange(len(values)), [symbol(name) for name in values.index])
    panel.axvline(0, color=INK, lw=0.8)
    panel.margins(x=0.15)
    panel.set_xlabel("% change in R0 for a rise of 1%")
    return figure


def draw_sweep(response: "Response", model: Model) -> Figure:
    name, has_endemic = symbol(response.parameter), bool(response.infected.any())
    figure, axes = panels(f"{model.name}: sweep over {name}", 1 + has_endemic, height=2.3, width=7)
    axes[0].plot(response.values, response.r0, ".-", color=BLUE)
    axes[0].axhline(1, color=INK, lw=0.8)
    axes[0].set_ylabel("R0")
    if has_endemic:
        axes[1].plot(response.values, response.infected, ".-", color=RED)
        axes[1].set_ylabel("infected at the\nendemic equilibrium")
    now = model.values()[response.parameter]
    for panel in axes:
        if response.values[0] <= now <= response.values[-1]:
            panel.axvline(now, color=GREY, ls=":", label=f"now, {name} = {now:.4g}")
        for value in response.critical:
            panel.axvline(value, color=GREEN, ls="--", label=f"R0 = 1 at {name} = {value:.4g}")
    axes[-1].set_xlabel(name)
    shared_legend(figure)
    return figure
