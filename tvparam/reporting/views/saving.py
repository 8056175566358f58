"""A result as a folder of tables, figures and `run.json`."""

from pathlib import Path
from typing import Any

from tvparam.notes.note import Note, warning
from tvparam.reporting.output_folder import Content, check_writable, file_name, write_folder
from tvparam.reporting.views.view import View


def save_view(view: View[Any], folder: Path) -> tuple[Note, ...]:
    """Write the folder. A figure or a report that cannot be made is left out, and the warnings returned say so."""
    check_writable(folder)
    files, failed = _figure_files(view), []
    for name, make in view.derived_files().items():
        try:
            files[name] = make()
        except Exception as error:  # Whatever went wrong in showing them, the tables are still right.
            failed.append(warning("file_failed", name=name, error=f"{type(error).__name__}: {error}"))
    notes = (*view.images.failures, *failed)
    write_folder(folder, files | view.data_files(), view.record.with_notes(notes).as_json())
    return notes


def _figure_files(view: View[Any]) -> dict[str, Content]:
    kind, files = view.record.settings.figure_format, dict[str, Content]()
    drawings = {} if kind == "none" else view.saved_drawings()
    view.images.draw(drawings, kind)
    for name, region in drawings:
        folder = f"figures/{file_name(region)}" if region and len(view.record.regions) > 1 else "figures"
        if image := view.images.get(name, region, kind):
            files[f"{folder}/{name}.{kind}"] = image
    return files
