"""A finished figure as a file.

Matplotlib's own layout works out every tick about ten times, which is half the time of a figure. A figure that
nobody will zoom or add to can have its ticks fixed, and its margins set from their labels in one pass.
"""

from collections.abc import Callable
from dataclasses import dataclass
from io import BytesIO
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backends.backend_agg import FigureCanvasAgg, RendererAgg
from matplotlib.figure import Figure
from matplotlib.ticker import FixedFormatter, FixedLocator, NullLocator
from matplotlib.transforms import offset_copy

from tvparam.reporting.figures import png
from tvparam.reporting.figures.fonts import any_weight
from tvparam.reporting.figures.style import SETTINGS, labelled

# In inches: a line of text, a tick with the gap to its label, the space between things, and what a label may
# reach beyond the right edge of its panel.
_LINE, _TICK, _GAP, _OVERHANG = 0.16, 0.11, 0.07, 0.18


def file_of(draw: Callable[[], Figure], *, kind: str, simulated: bool) -> bytes:
    """The content of a png, svg or pdf file."""
    return content_of(labelled(draw, simulated=simulated), kind)


def content_of(figure: Figure, kind: str) -> bytes:
    """The same, of a figure that is labelled already."""
    buffer, without_layout = BytesIO(), {"figure.autolayout": False, "figure.constrained_layout.use": False}
    with mpl.rc_context(SETTINGS | without_layout), any_weight():
        figure.set_dpi(SETTINGS["savefig.dpi"])
        size = FigureCanvasAgg(figure).get_width_height()
        renderer = png.Renderer(*size, figure.dpi)  # type: ignore[no-untyped-call]
        # The limits of a panel with equal scales follow from its size, so its ticks cannot be fixed first.
        is_fixed = all(panel.get_aspect() == "auto" for panel in figure.axes)
        if is_fixed:
            figure.set_layout_engine(None)
            _arrange(figure, renderer)
        if kind == "png":
            if is_fixed:
                png.reuse_ticks(figure)
            figure.draw(renderer)
            return png.encoded(renderer)
        figure.savefig(buffer, format=kind, metadata={"Date" if kind == "svg" else "CreationDate": None})
    return buffer.getvalue()


@dataclass(frozen=True)
class _Margins:
    """The inches that a panel's labels need."""

    row: int
    column: int
    left: float
    top: float
    bottom: float


def _arrange(figure: Figure, renderer: RendererAgg) -> None:
    width, height = figure.get_size_inches()
    margins = [_with_fixed_labels(panel, renderer) for panel in figure.axes]
    size = 1 + np.max([(each.row, each.column) for each in margins], axis=0)
    left, top, bottom = np.zeros(size[1]), np.zeros(size[0]), np.zeros(size[0])
    for each in margins:
        left[each.column] = max(left[each.column], each.left)
        top[each.row], bottom[each.row] = max(top[each.row], each.top), max(bottom[each.row], each.bottom)
    left[0] += (_LINE + _GAP) * bool(figure.get_supylabel())
    top[0] += _LINE + 2 * _GAP
    bottom[-1] += _GAP + sum(
        legend.get_window_extent(renderer).height / figure.dpi for legend in figure.legends
    )
    across = (width - left.sum()) / len(left) - _OVERHANG
    down = (height - top.sum() - bottom.sum()) / len(top)
    for panel, each in zip(figure.axes, margins, strict=True):
        x = left[: each.column + 1].sum() + each.column * (across + _OVERHANG)
        y = bottom[each.row :].sum() + top[each.row + 1 :].sum() + (len(top) - 1 - each.row) * down
        panel.set_position((x / width, y / height, across / width, down / height))
    figure.suptitle(figure.get_suptitle(), y=1 - _GAP / height)
    if label := figure.get_supylabel():
        figure.supylabel(label, x=_GAP / width, size=SETTINGS["font.size"])


def _with_fixed_labels(panel: Axes, renderer: Any) -> _Margins:
    figure: Any = panel.figure
    place: Any = panel.get_subplotspec()
    across, down = _fixed_ticks(panel.xaxis), _fixed_ticks(panel.yaxis)
    font = panel.yaxis.get_major_ticks(1)[0].label1.get_fontproperties()
    widest = renderer.get_text_width_height_descent(max(down, key=len, default=""), font, False)[0]
    left = _TICK + widest / figure.dpi + _GAP
    has_labels = panel.xaxis.get_major_ticks(1)[0].label1.get_visible()
    below = _TICK + _LINE * has_labels * max(map(_lines, across), default=0)
    panel.yaxis.set_label_coords(0, 0.5, offset_copy(panel.transAxes, figure, x=-left))
    panel.xaxis.set_label_coords(0.5, 0, offset_copy(panel.transAxes, figure, y=-below))
    year = panel.xaxis.get_major_formatter().get_offset() * has_labels
    titles = max(_lines(panel.get_title(side)) for side in ("left", "right"))
    return _Margins(
        place.rowspan.start,
        place.colspan.start,
        left + _LINE * _lines(panel.get_ylabel()) + _GAP * bool(panel.get_ylabel()),
        _GAP + (_LINE * titles + _GAP) * bool(titles),
        below + _LINE * max(_lines(panel.get_xlabel()), bool(year)),
    )


def _fixed_ticks(axis: Axis) -> list[str]:
    """Fix the ticks that are in view, and return their labels."""
    formatter, places = axis.get_major_formatter(), axis.get_majorticklocs()
    labels, offset = formatter.format_ticks(list(places)), formatter.get_offset()
    if offset and axis is axis.axes.yaxis:  # A common factor would stand where the title is.
        labels, offset = [f"{place:.6g}" for place in places], ""
    low, high = sorted(axis.get_view_interval())
    shown = np.flatnonzero(np.abs(places - places.clip(low, high)) <= 1e-10 * (high - low))
    fixed = FixedFormatter([labels[index] for index in shown])
    fixed.set_offset_string(offset)
    axis.set_major_locator(FixedLocator(places[shown].tolist()))
    axis.set_major_formatter(fixed)
    axis.set_minor_locator(NullLocator())
    return list(fixed.seq)


def _lines(text: str) -> int:
    return len(text.splitlines())
