"""The base of everything that a user writes in TOML: config files and model files."""

import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Self, get_args

from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError, field_validator

from tvparam.support.errors import InputError, suggest
from tvparam.support.home import with_home
from tvparam.support.passwords import without_passwords


def _one_or_many(value: Any) -> Any:
    return [value] if isinstance(value, str | int) else value


def _comma_separated(value: Any) -> Any:
    items = _one_or_many(value)
    if not isinstance(items, list | tuple) or not all(isinstance(item, str) for item in items):
        return items
    return list(dict.fromkeys(name.strip() for item in items for name in item.split(",") if name.strip()))


# For `Annotated[tuple[...], ...]`: a list that may be one bare item, and one that may also be text with commas.
OneOrMany = BeforeValidator(_one_or_many)
Listed = BeforeValidator(_comma_separated)


class Options(BaseModel):
    """Frozen, validated settings that refuse unknown keys."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    @field_validator("*")
    @classmethod
    def _paths_know_the_home_folder(cls, value: Any) -> Any:
        return with_home(value) if isinstance(value, Path) else value

    @classmethod
    def parse(cls, values: Mapping[str, Any], *, where: str) -> Self:
        """Validate `values`, or raise one `InputError` that names the first key at fault."""
        try:
            return cls.model_validate(values)
        except ValidationError as error:
            fault = error.errors()[0]
            key = ".".join(str(part + 1 if isinstance(part, int) else part) for part in fault["loc"])
            if fault["type"] == "extra_forbidden":
                hint = suggest(str(fault["loc"][-1]), _keys_at(cls, fault["loc"][:-1]), most=40)
                raise InputError(f"{where}: unknown key '{key}'. {hint}") from None
            if fault["type"] == "missing":
                raise InputError(f"{where}: the key '{key}' is missing. Add it.") from None
            reason = fault["msg"].removeprefix("Value error, ").rstrip(".")
            if fault["type"].startswith("date_"):
                reason = "Write a date as YYYY-MM-DD"
            detail = f"'{key}' is {without_passwords(repr(fault['input'])):.80}. " if key else ""
            raise InputError(f"{where}: {detail}{reason}.") from None


def _keys_at(section: Any, path: tuple[int | str, ...]) -> list[str]:
    for part in path:
        if field := section.model_fields.get(str(part)):
            kinds = (field.annotation, *get_args(field.annotation))
            section = next((k for k in kinds if hasattr(k, "model_fields")), None) or section
    return [field.alias or name for name, field in section.model_fields.items()]


def read_toml(path: Path) -> dict[str, Any]:
    """Read a TOML file, also as Windows editors save it."""
    try:
        raw = with_home(path).read_bytes()
        return tomllib.loads(raw.decode("utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"))
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    except UnicodeDecodeError:
        raise InputError(f"{path} is not UTF-8 text. Save it as UTF-8.") from None
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{path} is not valid TOML: {error}. Correct that line.") from None
