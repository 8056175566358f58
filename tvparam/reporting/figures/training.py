"""The losses of the many-region network's training."""

import pandas as pd
from matplotlib.figure import Figure

from tvparam.reporting.figures.style import BLUE, INK, ORANGE, panels, shared_legend


def draw_training(losses: pd.DataFrame, name: str, steps: int) -> Figure:
    """On the left the run that chose the number of `steps`, and on the right the members of the ensemble."""
    figure, (left, right) = panels(f"{name}: training", 1, 2, height=2.8, sharex=False)
    right.sharey(left)
    validated = losses[losses["member"] == 0]
    left.plot(validated["step"], validated["training"], ".-", color=BLUE, label="training examples")
    left.plot(
        validated["step"], validated["validation"], ".-", color=ORANGE, label="later days (never trained on)"
    )
    left.axvline(steps, color=INK, lw=0.8, ls="--", label=f"chosen: {steps:,} steps")
    left.set(title="the validation network", xlabel="step", ylabel="loss on the log counts")
    for _, rows in losses[losses["member"] > 0].groupby("member"):
        right.plot(rows["step"], rows["training"], ".-", color=BLUE, alpha=0.7, lw=1)
    right.set(title="the members, on all days", xlabel="step")
    for panel in (left, right):
        panel.set_xlim(left=0)
    shared_legend(figure)
    return figure
