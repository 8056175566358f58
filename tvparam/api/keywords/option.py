"""How an option is declared, and how declarations become a function's signature and docstring."""

import inspect
import re
import textwrap
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ForwardRef, TypeVar, get_args

Function = TypeVar("Function", bound=Callable[..., Any])


@dataclass(frozen=True)
class Option:
    """The metadata of one keyword. Its name with hyphens is the command line's option, if it has a `cli` type."""

    help: str
    cli: Any = None
    metavar: str | None = None
    key: str | None = None
    """The config key that it sets, if that is not its own name. Empty if it sets none."""
    table: str | None = None
    panel: str | None = None
    """The heading under which `--help` lists it."""
    negatable: bool = False
    """Whether the command line also has `--no-NAME`."""

    def path(self, name: str) -> str:
        """Such as `seed` or `forecast.horizon`."""
        key = name if self.key is None else self.key
        return f"{self.table}.{key}" if self.table and key else key


def options_of(keywords: type) -> dict[str, Option]:
    """The options of a TypedDict whose fields are `Annotated[type, Option(...)]`."""
    return {name: get_args(hint)[1] for name, hint in keywords.__annotations__.items()}


def with_keywords(keywords: type) -> Callable[[Function], Function]:
    """Spell out a function's `**options` for `help`, notebooks and `inspect`. Type checkers read `Unpack`."""

    def decorate(function: Function) -> Function:
        signature, types = inspect.signature(function), {}
        for name, hint in keywords.__annotations__.items():
            kind = get_args(hint)[0]
            types[name] = kind.__forward_arg__ if isinstance(kind, ForwardRef) else kind
        own = [parameter for parameter in signature.parameters.values() if parameter.name != "options"]
        added = [
            inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=kind)
            for name, kind in types.items()
        ]
        others = inspect.Parameter("config_keys", inspect.Parameter.VAR_KEYWORD)
        function.__signature__ = signature.replace(parameters=[*own, *added, others])  # type: ignore[attr-defined]
        entries = [_entry(name, types[name], option) for name, option in options_of(keywords).items()]
        head, _, tail = inspect.cleandoc(function.__doc__ or "").partition("\n**options\n")
        function.__doc__ = "\n".join([head, *entries, tail.partition("\n")[2]])
        return function

    return decorate


def _entry(name: str, kind: object, option: Option) -> str:
    text = re.sub(r"\b(collections\.abc|pathlib|typing)\.", "", str(kind))
    text = re.sub(r"^Optional\[(.*)\]$", r"\1", text).removesuffix(" | None")
    return f"{name} : {text}, optional\n" + textwrap.fill(
        option.help, 100, initial_indent="    ", subsequent_indent="    "
    )
