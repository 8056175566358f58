from io import BytesIO

import matplotlib as mpl
import numpy as np
import pytest
from PIL import Image
from scipy.ndimage import minimum_filter

from tvparam.reporting.figures.saving import file_of
from tvparam.reporting.figures.style import SETTINGS, date_axis, labelled, panels


@pytest.mark.slow
def test_a_png_shows_what_matplotlib_draws_to_within_a_pixel(monkeypatch):
    def draw():
        figure, axes = panels("Two panels", 2)
        for panel in axes:
            panel.plot(np.datetime64("2024-03-01") + np.arange(90), np.arange(90) ** 2)
            panel.set(title="(jumping) Å", ylabel="people")
            date_axis(panel)
        return figure

    with Image.open(BytesIO(file_of(draw, kind="png", simulated=False))) as image:
        assert round(image.info["dpi"][0]) == SETTINGS["savefig.dpi"]
        ours = np.asarray(image.convert("L"))
    figure = labelled(draw, simulated=False)
    monkeypatch.setattr("tvparam.reporting.figures.png.reuse_ticks", lambda _: None)
    file_of(lambda: figure, kind="png", simulated=False)
    with mpl.rc_context(SETTINGS):
        figure.savefig(buffer := BytesIO(), format="png")
    theirs = np.asarray(Image.open(buffer).convert("L"))
    for one, other in ((ours, theirs), (theirs, ours)):
        assert minimum_filter(other, 3)[one < 60].max() < 200
