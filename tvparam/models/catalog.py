"""Find a model: a built-in one by name or by the columns at hand, or the user's file."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

from tvparam.models.description import FORMAT, Description
from tvparam.models.model import Model
from tvparam.models.periods import with_generation_time
from tvparam.models.validation import validate
from tvparam.support.errors import InputError, suggest
from tvparam.support.home import with_home
from tvparam.support.options import read_toml

BUILTIN = Path(__file__).parent / "builtin"

# The first model whose columns are all present is the default.
_DEFAULTS = (
    ("sveiar", {"confirmed", "symptomatic", "asymptomatic"}),
    ("sird", {"confirmed", "active", "deaths"}),
    ("sir", {"confirmed", "active"}),
    ("seir", {"confirmed"}),
)
MAIN_MODEL = "sveiar"


@cache
def builtin_names() -> tuple[str, ...]:
    return tuple(sorted(path.stem for path in BUILTIN.glob("*.toml")))


def load_model(name_or_path: str | Path) -> Model:
    """Load a model, for `model=` or for `simulate_tensors`.

    Parameters
    ----------
    name_or_path : str or Path
        A built-in model's name, such as "seir", or a model file.

    Returns
    -------
    Model
        With `compartments`, `initial`, `values()` and `with_values({...})`.
    """
    name = str(name_or_path).lower()
    if name in builtin_names():
        return _builtin(name)
    path = with_home(name_or_path)
    if not path.exists() and not path.suffix:
        hint = suggest(name, builtin_names())
        if (file := Path(f"{path}.toml")).exists():
            hint = f"Did you mean the file '{file}'?"
        raise InputError(f"There is no built-in model or model file '{name_or_path}'. {hint}")
    return build_model({"name": path.stem, **read_toml(path)}, where=f"Model file {path}")


@cache
def _builtin(name: str) -> Model:
    return load_model(BUILTIN / f"{name}.toml")


def build_model(table: Mapping[str, Any], *, where: str = "Model") -> Model:
    """The model that `table`, the content of a model file, describes."""
    version = table.get("format", FORMAT)
    if isinstance(version, int) and version > FORMAT:
        raise InputError(f"{where} has format {version}, and this tvparam reads {FORMAT}. Upgrade tvparam.")
    description = Description.parse(table, where=where)
    try:
        validate(description)
    except InputError as error:
        raise InputError(f"{where}: {error}") from None
    return Model(description)


def default_model(columns: Collection[str]) -> Model:
    """The built-in model that makes the most of these reported columns."""
    return load_model(next((name for name, needed in _DEFAULTS if needed <= set(columns)), "sir"))


@dataclass(frozen=True)
class ModelChoice:
    """The user's model, or else the default for each series' columns, with the user's `values` set."""

    given: Model | None = None
    values: Mapping[str, float] = field(default_factory=dict)
    generation_time: float | None = None
    """The mean days that the model's latent and infectious periods are to add up to."""
    delay: float | None = None
    """The mean days from infection to being counted, which the latent period does not exceed."""
    _made: dict[str, Model] = field(default_factory=dict)

    def for_columns(self, columns: Collection[str]) -> Model:
        return self._with_values(self.given or default_model(columns))

    def without_data(self) -> Model:
        return self._with_values(self.given or load_model(MAIN_MODEL))

    def slower(self, model: Model, days: float) -> Model | None:
        """The `model` with a generation time that is so many `days` longer; None if that changes no period."""
        if not (self.generation_time and days):
            return None
        slower = with_generation_time(model, self.generation_time + days, self.delay)
        return None if slower.values() == model.values() else slower

    def sets_periods(self, names: Iterable[str]) -> bool:
        """Whether the generation time sets the periods of one of the models of these `names`."""
        models = [self.given] if self.given else [load_model(name) for name in set(names) if name]
        return any(p.period and name not in self.values for m in models for name, p in m.parameters.items())

    def _with_values(self, model: Model) -> Model:
        if model.name not in self._made:
            made = model.with_values(self.values) if self.values else model
            if self.generation_time:
                made = with_generation_time(made, self.generation_time, self.delay)
            self._made[model.name] = made
        return self._made[model.name]
