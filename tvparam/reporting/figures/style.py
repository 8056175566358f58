"""The look that all figures share."""

import zlib
from collections.abc import Callable
from io import BytesIO
from typing import Any

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator

from tvparam.reporting.figures.fonts import any_weight, make_readable

# The palette of Okabe and Ito, and two of Tol's colours. They stay distinct with every common kind of colour blindness.
BLUE, SKY, GREEN, ORANGE, RED, PURPLE = "#0072B2", "#56B4E9", "#009E73", "#E69F00", "#D55E00", "#CC79A7"
INDIGO, WINE, INK, GREY = "#332288", "#882255", "#222222", "#8c8c8c"

_METHODS = {
    "constant": (ORANGE, "--"),
    "constant-equal": (ORANGE, "--"),
    "constant-separate": (PURPLE, ":"),
    "constant-recent": (PURPLE, "-."),
    "smoothed": (SKY, "-"),
    "refined": (GREEN, "-"),
    "lstm": (BLUE, "-"),
    "lstm-local": (INDIGO, (0, (5, 1))),
    "yesterday": (RED, ":"),
    "hold": (WINE, "-."),
    "seasonal": (GREEN, ":"),
    "seasonal-ar": (BLUE, (0, (7, 1))),
    "boosted": (RED, (0, (3, 1))),
    "flat": (GREY, "-"),
}
# The rest of Tol's muted palette, which no built-in method uses.
_OTHERS = ("#117733", "#999933", "#AA4499", "#44AA99", "#CC6677")
_OTHER_DASHES = ("-", (0, (6, 2)), (0, (4, 1, 1, 1, 1, 1)))
_GREEK = {
    "alpha": "α",
    "beta": "β",
    "gamma": "γ",
    "delta": "δ",
    "epsilon": "ε",
    "theta": "θ",
    "kappa": "κ",
} | {"lambda": "λ", "mu": "μ", "rho": "ρ", "sigma": "σ", "tau": "τ", "omega": "ω"}
SETTINGS: Any = {
    "font.size": 9,
    "axes.titlesize": 9.5,
    "axes.titlelocation": "left",
    "axes.titley": 1.0,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#e8e8e8",
    "lines.linewidth": 1.5,
    "legend.frameon": False,
    "figure.constrained_layout.wspace": 0.05,
    "figure.titlesize": 11,
    "figure.titleweight": "bold",
    "text.parse_math": False,
    "pdf.fonttype": 42,
    "svg.hashsalt": "tvparam",
    "savefig.dpi": 150,
}


class ShownFigure(Figure):
    """A figure that a notebook displays, although it was made without pyplot."""

    def _repr_png_(self) -> bytes:
        with mpl.rc_context(SETTINGS), any_weight():
            self.savefig(buffer := BytesIO(), format="png")
        return buffer.getvalue()


def labelled(draw: Callable[[], Figure], *, simulated: bool) -> Figure:
    """Call `draw` in the shared style, and say in the title if the data are simulated."""
    return labelled_with_spellings(draw, simulated=simulated)[0]


def labelled_with_spellings(draw: Callable[[], Figure], *, simulated: bool) -> tuple[Figure, dict[str, str]]:
    """The same, with the words that no installed font can draw, and the Latin letters that stand for each."""
    with mpl.rc_context(SETTINGS), any_weight():
        figure = draw()
        if simulated:
            title = figure.get_suptitle()
            figure.suptitle(title if "simulated" in title.lower() else f"{title} (simulated data)".strip())
        return figure, make_readable(figure)


def panels(
    title: str, rows: int, columns: int = 1, *, height: float = 2.0, width: float = 9.0, sharex: bool = True
) -> tuple[Figure, list[Axes]]:
    """A titled figure and its axes, row by row. `height` is that of one row, in inches."""
    figure = ShownFigure(figsize=(width, rows * height + 0.9), layout="constrained")
    figure.suptitle(title)
    return figure, list(figure.subplots(rows, columns, sharex=sharex, squeeze=False).flat)


def line(method: str, note: str = "") -> dict[str, Any]:
    """The colour, dashes and label of a method, the same in every figure."""
    own = zlib.crc32(method.encode())  # A user's method gets a look of its own, which follows from its name.
    colour, dashes = _METHODS.get(
        method, (_OTHERS[own % len(_OTHERS)], _OTHER_DASHES[own // 7 % len(_OTHER_DASHES)])
    )
    return {"color": colour, "linestyle": dashes, "label": f"{method}, {note}" if note else method}


def symbol(parameter: str) -> str:
    """`gamma1` as γ₁."""
    stem = parameter.rstrip("0123456789")
    digits = parameter[len(stem) :].translate(str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉"))
    return _GREEK[stem] + digits if stem in _GREEK else parameter


def date_axis(axes: Axes, *, ticks: int = 8) -> None:
    locator = AutoDateLocator(minticks=2, maxticks=ticks)  # type: ignore[no-untyped-call]
    by_day = ["%d %b"] * 4
    formats = {"formats": ["%Y", "%b", *by_day], "zero_formats": ["", "%Y", *by_day]}
    formatter = ConciseDateFormatter(locator, offset_formats=["", *["%Y"] * 5], **formats)  # type: ignore[no-untyped-call]
    axes.xaxis.set(major_locator=locator, major_formatter=formatter)


def count_axis(axes: Axes, low: float, high: float) -> None:
    """A y axis in people for data from `low` to `high`: logarithmic if they span more than a factor of 30."""
    if high > 30 * max(low, 1):
        if low >= 1:
            axes.set_yscale("log")
            axes.yaxis.set_major_locator(LogLocator(subs=(1, 3) if high < 1000 * low else (1,), numticks=12))
        else:  # Linear up to one person, so that a zero shows.
            axes.set_yscale("symlog", linthresh=1, linscale=0.5)
            axes.set_ylim(-0.2, 1.5 * high)
        axes.minorticks_off()
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: _count(value)))


def _count(value: float) -> str:
    return f"{value / 1e6:.6g}M" if abs(value) >= 1e6 else f"{value:,.6g}"


def shared_legend(figure: Figure, *, columns: int = 6) -> None:
    """One legend under all the panels."""
    entries: dict[str, Any] = {}
    for axes in figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        entries.update(zip(labels, handles, strict=True))
    place: Any = "outside lower center"
    figure.legend(entries.values(), entries.keys(), loc=place, ncols=columns)
