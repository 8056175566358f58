"""A laid-out figure as a PNG file, in less time than Matplotlib's own way takes."""

import struct
import zlib
from functools import lru_cache
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axis import Axis
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.ticker import FixedFormatter, FixedLocator
from PIL import Image

# Pixels around a text, for the parts of letters that reach beyond its measured size.
_PADDING = 4
_INCHES_PER_METRE = 1 / 0.0254


class Renderer(RendererAgg):
    """Measures and draws each text once. Most labels come back in every panel and for every region."""

    def get_text_width_height_descent(self, s: str, prop: FontProperties, ismath: Any) -> Any:
        return _measured(s, prop.copy(), ismath, self.dpi)

    def draw_text(
        self,
        gc: Any,
        x: float,
        y: float,
        s: str,
        prop: Any,
        angle: float,
        ismath: Any = False,
        mtext: Any = None,
    ) -> None:
        colour = tuple(gc.get_rgb())
        if angle or ismath or colour[3] < 1:
            super().draw_text(gc, x, y, s, prop, angle, ismath, mtext)  # type: ignore[no-untyped-call]
            return
        pixels, below = _drawn(s, prop.copy(), colour, self.dpi)
        self.draw_image(gc, round(x) - _PADDING, round(self.height - y) - below, pixels)


@lru_cache(maxsize=2048)
def _measured(text: str, font: FontProperties, is_math: Any, dpi: float) -> Any:
    return RendererAgg(1, 1, dpi).get_text_width_height_descent(text, font, is_math)  # type: ignore[no-untyped-call]


@lru_cache(maxsize=512)
def _drawn(text: str, font: FontProperties, colour: Any, dpi: float) -> tuple[np.ndarray, int]:
    """The pixels of a text from its lowest row upwards, and how many rows lie under its baseline."""
    width, height, descent = _measured(text, font, False, dpi)
    size = int(width) + 2 * _PADDING + 1, int(height) + 2 * _PADDING + 1
    renderer: Any = RendererAgg(*size, dpi)  # type: ignore[no-untyped-call]
    below, pen = int(descent) + _PADDING, renderer.new_gc()
    pen.set_foreground(colour)
    renderer.draw_text(pen, _PADDING, size[1] - below, text, font, 0)
    return np.asarray(renderer.buffer_rgba())[::-1].copy(), below


class _OtherTicks(Artist):
    """Draws ticks by moving the one that their axis keeps, since making a tick takes longer than drawing it."""

    def __init__(self, axis: Axis, ticks: list[tuple[float, str]]) -> None:
        super().__init__()
        self.axis, self.ticks, self.zorder = axis, ticks, axis.get_zorder()

    def draw(self, renderer: Any) -> None:
        tick = self.axis.get_major_ticks(1)[0]
        for place, label in self.ticks:
            tick.update_position(place)
            tick.label1.set_text(label)
            tick.draw(renderer)


def reuse_ticks(figure: Figure) -> None:
    """Leave each axis, whose ticks must be fixed, with the tick that has the tallest label."""
    axes = [axis for panel in figure.axes if panel.axison for axis in (panel.xaxis, panel.yaxis)]
    # Panels can share their ticks, so all are read before any is changed.
    for axis, ticks in [(axis, _ticks(axis)) for axis in axes if axis.get_visible()]:
        if ticks:
            (place, label), *others = sorted(ticks, key=lambda tick: -tick[1].count("\n"))
            formatter = FixedFormatter([label])
            formatter.set_offset_string(axis.get_major_formatter().get_offset())
            axis.set_major_locator(FixedLocator([place]))
            axis.set_major_formatter(formatter)
            axis.axes.add_artist(_OtherTicks(axis, others))


def _ticks(axis: Axis) -> list[tuple[float, str]]:
    places = list(axis.get_majorticklocs())
    return list(zip(places, axis.get_major_formatter().format_ticks(places), strict=True))


def encoded(renderer: Any) -> bytes:
    """The PNG file of what was drawn.

    Pillow would try five filters on each row, which takes three times as long and does not make a chart smaller.
    """
    pixels = np.asarray(Image.fromarray(np.asarray(renderer.buffer_rgba())).convert("RGB"))
    height, width, _ = pixels.shape
    rows = np.zeros((height, 1 + 3 * width), np.uint8)  # The first byte of a row says that it has no filter.
    rows[:, 1:] = pixels.reshape(height, -1)
    density = round(renderer.dpi * _INCHES_PER_METRE)
    chunks = [
        b"IHDR" + struct.pack(">2I5B", width, height, 8, 2, 0, 0, 0),
        b"pHYs" + struct.pack(">2IB", density, density, 1),
        b"IDAT" + zlib.compress(rows.data, 3),
        b"IEND",
    ]
    return b"\x89PNG\r\n\x1a\n" + b"".join(
        struct.pack(">I", len(chunk) - 4) + chunk + struct.pack(">I", zlib.crc32(chunk)) for chunk in chunks
    )
