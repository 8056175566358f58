"""A result's figures as the contents of files. Each is drawn once, and one that fails does not stop the others."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import TYPE_CHECKING, TypeAlias

from tvparam.notes.note import Note, unique, warning
from tvparam.support.progress import track
from tvparam.support.second_core import shared

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Drawings: TypeAlias = Mapping[str, Callable[[], "Figure"]]
"""By name, a function that draws each figure."""


class Images:
    def __init__(self, *, simulated: bool) -> None:
        self.simulated = simulated
        self._drawn: dict[tuple[str, str, str], bytes | str] = {}
        self._spellings: dict[str, str] = {}

    def draw(self, drawings: Mapping[tuple[str, str], Callable[[], "Figure"]], kind: str) -> None:
        """Draw those of the figures, by name and region, that are not drawn yet. A second core can help."""
        if keys := [key for key in drawings if (*key, kind) not in self._drawn]:
            files = shared(partial(_file_or_error, kind, self.simulated), [drawings[key] for key in keys])
            for (file, spellings), key in zip(track(files, "Drawing", len(keys)), keys, strict=True):
                self._drawn[*key, kind] = file
                self._spellings |= spellings

    def get(self, name: str, region: str, kind: str) -> bytes | None:
        """The content of a png, svg or pdf file; or None if the figure could not be drawn."""
        file = self._drawn.get((name, region, kind))
        return file if isinstance(file, bytes) else None

    @property
    def failures(self) -> tuple[Note, ...]:
        """The figures that could not be drawn, and the names that could not be drawn in their own script."""
        respelt = [f"{word} ({spelling})" for word, spelling in self._spellings.items()]
        failed = unique(
            warning("figure_failed", name=name, region=region, error=error)
            for (name, region, _), error in self._drawn.items()
            if isinstance(error, str)
        )
        return (*failed, warning("no_font", names=respelt)) if respelt else failed


def _file_or_error(
    kind: str, simulated: bool, draw: Callable[[], "Figure"]
) -> tuple[bytes | str, dict[str, str]]:
    from tvparam.reporting.figures.saving import content_of
    from tvparam.reporting.figures.style import labelled_with_spellings

    try:
        figure, spellings = labelled_with_spellings(draw, simulated=simulated)
        return content_of(figure, kind), spellings
    except Exception as error:  # Whatever went wrong in a figure, the tables are still right.
        return f"{type(error).__name__}: {error}", {}
