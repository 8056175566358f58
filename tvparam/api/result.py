"""What every function returns: its plain data, and methods that show and save them."""

import html
import warnings
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from tvparam.reporting.tables.render import as_html, as_text
from tvparam.reporting.views.saving import save_view
from tvparam.reporting.views.view import View, view_of
from tvparam.support.home import with_home
from tvparam.workflows.result_data import ResultData

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Release 0.1.0 had these methods on every result. The view has them now, and programs that call them keep working.
_OF_THE_VIEW = frozenset(
    {
        "summary",
        "drawings",
        "extra_files",
        "overall_drawings",
        "drawings_for",
        "drawn_regions",
        "image",
        "data_files",
        "sections",
    }
)


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Result(ResultData):
    """What every function returns. It shows its summary and warnings when it is printed, or in a notebook.

    Its DataFrames are attributes, and `tables` lists them. `plot` draws a figure, `save` writes everything,
    and `record` holds the settings, repairs, assumptions, warnings and failed regions.
    """

    _is_plain: bool = False
    """Whether it shows as CSV or JSON text, for `csv=True` and `json=True`."""

    @classmethod
    def _of(cls, data: ResultData) -> Self:
        return cls(**vars(data))

    @cached_property
    def _view(self) -> View[Any]:
        return view_of(self)

    def plot(self, name: str | None = None, *, region: str | None = None) -> "Figure":
        """Draw one figure.

        Parameters
        ----------
        name : str, optional
            The name of its file, without the ending. Default: the main figure.
        region : str, optional
            Default: all regions together where there is such a figure, or else the first.

        Returns
        -------
        matplotlib.figure.Figure
        """
        from tvparam.reporting.figures.style import labelled

        return labelled(self._view.drawing(name, region), simulated=self.record.simulated)

    def save(self, folder: str | Path) -> None:
        """Write the tables, the figures and `run.json`: all of them or none.

        A figure that cannot be drawn is left out, with a warning.

        Parameters
        ----------
        folder : str or Path
            It is made if need be. Only files that tvparam wrote there, and that are unedited, are replaced.
        """
        for note in save_view(self._view, with_home(folder)):
            if note.code != "no_font":  # Nothing is left out then, and run.json has the note.
                warnings.warn(str(note), RuntimeWarning, stacklevel=2)

    def _finished(self) -> Self:
        """This result, saved if the settings name a folder. Its record then tells of any figure that failed."""
        out = self.record.settings.out
        notes = () if out is None else save_view(self._view, out)
        return replace(self, record=self.record.with_notes(notes)) if notes else self

    def __repr__(self) -> str:
        if self._is_plain:
            return self._view.plain_text()
        if self.record.settings.verbose is False:
            return "\n".join([printed(self), *(f"Warning: {line}" for line in self.record.main_warnings())])
        return as_text(self._view.with_warnings())

    def _repr_html_(self) -> str:
        if self._is_plain:
            return f"<pre>{html.escape(self._view.plain_text())}</pre>"
        return as_html(self._view.with_warnings())

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any:
            if name in _OF_THE_VIEW:
                return getattr(self._view, name)
            return object.__getattribute__(self, "_finished" if name == "finished" else name)


def printed(result: Result) -> str:
    """The summary for a terminal, which gets the warnings on another stream."""
    return result._view.printed()
