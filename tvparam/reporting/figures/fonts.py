"""Names in scripts that the figures' usual font lacks, such as Chinese, Hindi or Thai."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache

from matplotlib import font_manager
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text
from matplotlib.ticker import FixedLocator

# These fonts have every character, and draw each as a box.
_PLACEHOLDERS = ("Last Resort", "LastResort", ".LastResort", "Adobe Blank")


def make_readable(figure: Figure) -> dict[str, str]:
    """Give each text an installed font that has its characters.

    A word for which there is none is spelt in Latin letters. Returns those words, each with its spelling.
    """
    spellings: dict[str, str] = {}
    for text in _texts(figure):
        text.set_text(_readable(text, spellings))
    for axis in (axis for panel in figure.axes for axis in (panel.xaxis, panel.yaxis)):
        if _has_named_ticks(axis):
            labels = [_readable(label, spellings) for label in axis.get_majorticklabels()]
            axis.set_ticks(axis.get_majorticklocs(), labels)
    return spellings


@contextmanager
def any_weight() -> Iterator[None]:
    """Matplotlib logs a warning when a title's font has no bold form. The regular one serves as well."""

    def is_about_something_else(record: logging.LogRecord) -> bool:
        return "font weight" not in str(record.msg)

    log = logging.getLogger(font_manager.__name__)
    log.addFilter(is_about_something_else)
    try:
        yield
    finally:
        log.removeFilter(is_about_something_else)


def _texts(figure: Figure) -> Iterator[Text]:
    """All but the labels of ticks, which take long to make."""
    yield from figure.texts
    for legend in figure.legends:
        yield from legend.findobj(Text)
    for panel in figure.axes:
        yield from (panel.xaxis.label, panel.yaxis.label)
        for child in panel.get_children():
            yield from () if isinstance(child, Axis) else child.findobj(Text)


def _has_named_ticks(axis: Axis) -> bool:
    is_fixed = isinstance(axis.get_major_locator(), FixedLocator)
    return is_fixed and not all(label.get_text().isascii() for label in axis.get_majorticklabels())


def _readable(text: Text, spellings: dict[str, str]) -> str:
    """Add the fonts that `text` needs, and return its words as they can be drawn."""
    if (words := text.get_text()).isascii():
        return words
    usual = _characters(font_manager.findfont(text.get_fontproperties()))
    lacking = frozenset(char for char in words if ord(char) not in usual and not char.isascii())
    families, undrawable = _families_for(lacking)
    text.set_fontfamily(list(dict.fromkeys([*text.get_fontfamily(), *families])))
    for word in sorted(words.split(), key=len, reverse=True):
        if not undrawable.isdisjoint(word):
            words = words.replace(word, spelt := _in_latin_letters(word))
            spellings[word.strip(":,()")] = spelt.strip(":,()")
    return words


def _in_latin_letters(word: str) -> str:
    from anyascii import anyascii

    return "".join(anyascii(char) or ("?" if char.isalpha() else "") for char in word)


@cache
def _families_for(characters: frozenset[str]) -> tuple[list[str], frozenset[str]]:
    """As few font families as have these characters, and the characters that no installed font has."""
    families, lacking = [], set(map(ord, characters))
    while lacking:
        covered = {family: lacking & _characters(path) for family, path in _installed_fonts().items()}
        # Of fonts that cover as much, one without serifs goes best with the rest of the figure.
        best = max(covered, key=lambda family: (len(covered[family]), "Sans" in family, "Mono" not in family))
        if not covered[best]:
            break
        families.append(best)
        lacking -= covered[best]
    return families, frozenset(map(chr, lacking))


@cache
def _installed_fonts() -> dict[str, str]:
    """Each family's file. Matplotlib's own list misses the fonts that were installed after its first run."""
    manager = font_manager.fontManager
    for path in sorted(set(font_manager.findSystemFonts()) - {font.fname for font in manager.ttflist}):
        with suppress(OSError, RuntimeError, ValueError):  # It cannot draw with some, such as coloured emoji.
            manager.addfont(path)
    files: dict[str, str] = {}
    for family in sorted({font.name for font in manager.ttflist if not font.name.startswith(_PLACEHOLDERS)}):
        with suppress(ValueError):
            files[family] = manager.findfont(FontProperties(family=[family]), fallback_to_default=False)
    return files


@cache
def _characters(path: str) -> frozenset[int]:
    with suppress(OSError, RuntimeError):
        return frozenset(FT2Font(path).get_charmap())
    return frozenset()
