"""What one call asks for: its settings, its data, and the objects that a config file cannot hold."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from tvparam.notes.note import Note
from tvparam.reading.formats.load import Source
from tvparam.workflows.settings import Settings


@dataclass(frozen=True)
class Request:
    """One call of a public function."""

    command: str
    settings: Settings
    sources: list[Source]
    given: Mapping[str, str]
    """For the path of each setting that an option gave, that option's name."""
    objects: Mapping[str, Any]
    """By path, what a config file cannot hold: a loaded model, weights, methods, and the `network`."""
    notes: tuple[Note, ...] = ()

    def methods(self, table: str) -> tuple[object, ...]:
        return tuple(self.objects.get(f"{table}.methods") or getattr(self.settings, table).methods)

    def names_methods(self, table: str) -> bool:
        """Whether an option or the config chose that table's methods."""
        return "methods" in getattr(self.settings, table).model_fields_set

    def with_settings(self, **changes: Any) -> "Request":
        return replace(self, settings=self.settings.model_copy(update=changes))
