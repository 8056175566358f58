"""Names in scripts that the figures' usual font lacks."""

import warnings

import pytest
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen
from matplotlib import font_manager

import tvparam
from tvparam.reporting.figures import fonts
from tvparam.reporting.figures.saving import content_of
from tvparam.reporting.figures.style import labelled_with_spellings, panels


@pytest.fixture
def install(monkeypatch):
    """Leaves only DejaVu, and the font files that it is given."""
    own = [font for font in font_manager.fontManager.ttflist if font.name.startswith(("DejaVu", "Last"))]

    def install(*paths):
        monkeypatch.setattr(font_manager.fontManager, "ttflist", list(own))
        monkeypatch.setattr(font_manager, "findSystemFonts", lambda: list(map(str, paths)))
        forget()

    def forget():
        fonts._installed_fonts.cache_clear()
        fonts._families_for.cache_clear()

    yield install
    forget()


def font_with(characters, path):
    pen, builder = TTGlyphPen(None), FontBuilder(1000)
    pen.moveTo((0, 0))
    pen.lineTo((400, 700))
    pen.lineTo((800, 0))
    pen.closePath()
    names = [".notdef", "triangle"]
    builder.setupGlyphOrder(names)
    builder.setupCharacterMap(dict.fromkeys(map(ord, characters), "triangle"))
    builder.setupGlyf(dict.fromkeys(names, pen.glyph()))
    builder.setupHorizontalMetrics(dict.fromkeys(names, (900, 0)))
    builder.setupHorizontalHeader(ascent=800, descent=-200)
    builder.setupNameTable({"familyName": "Triangles", "styleName": "Regular"})
    builder.setupOS2()
    builder.setupPost()
    builder.save(path)
    return path


def draw():
    figure, (panel,) = panels("北京: β", 1)
    panel.plot([0, 1], label="서울")
    panel.set_yticks([0, 1], ["北京", "Café"])
    panel.legend()
    return figure


def test_an_installed_font_is_used_and_other_words_are_spelt_in_latin_letters(install, tmp_path, caplog):
    install(font_with("北京", tmp_path / "triangles.ttf"))
    with warnings.catch_warnings(action="error"):
        figure, spellings = labelled_with_spellings(draw, simulated=False)
        content_of(figure, "png")
    assert figure.get_suptitle() == "北京: β"
    assert figure.texts[0].get_fontfamily()[-1] == "Triangles"
    assert list(spellings) == ["서울"]
    assert figure.axes[0].get_legend().get_texts()[0].get_text() == spellings["서울"] == "SeoUl"
    assert not caplog.records


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["png", "pdf"])
def test_without_a_font_there_is_one_note_and_no_python_warning(install, tmp_path, kind):
    install()
    with warnings.catch_warnings(action="error"):
        result = tvparam.estimate(tvparam.example().assign(region="北京"), out=tmp_path, figure_format=kind)
        result.save(tmp_path / "again")
    (note,) = (note for note in result.record.notes if note.code in ("no_font", "figure_failed"))
    assert note.values == {"names": ("北京 (BeiJing)",)}
    assert result.plot().get_suptitle().startswith("BeiJing")
