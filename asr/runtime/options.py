"""The base of every group of settings, with overrides and readable validation errors."""

import difflib
import json
from collections.abc import Iterator, Mapping
from typing import Any, Self, get_args

from pydantic import BaseModel, ConfigDict, ValidationError

from asr.errors import AsrError


class OptionError(AsrError):
    """A wrong key or value. `key` is its dotted name, so that a caller can find its line."""

    def __init__(self, message: str, key: str) -> None:
        super().__init__(message)
        self.key = key


class Options(BaseModel):
    """An immutable group of settings that refuses keys it does not know."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, validate_default=True
    )

    @classmethod
    def parse(cls, values: Mapping[str, Any]) -> Self:
        """Validate nested values, raising `OptionError` for the first that is wrong."""
        try:
            return cls.model_validate(values)
        except ValidationError as error:
            first = error.errors()[0]
        path = [str(part) for part in first["loc"]]
        key = ".".join(path)
        if first["type"] == "extra_forbidden":
            raise OptionError(f"There is no setting '{key}'. {cls._suggest(path)}", key)
        if first["type"] == "missing":
            raise OptionError(f"The setting '{key}' is missing. Add it.", key)
        if first["type"] == "model_type":
            raise OptionError(f"'{key}' is a group of settings. {cls._suggest([*path, ''])}", key)
        reason = first["msg"].removeprefix("Value error, ").replace("Input should", "it should")
        value = "" if isinstance(first["input"], dict) else f" cannot be {first['input']!r}"
        subject = f"The setting '{key}'{value}" if key else "The settings do not fit"
        raise OptionError(f"{subject}: {reason}.", key)

    def changed(self, overrides: Mapping[str, Any]) -> Self:
        """A copy with some values replaced. Keys may be nested or dotted (``search.beam``)."""
        return self.parse(merged(self.given(), overrides))

    def given(self) -> dict[str, Any]:
        """Every group, with only the values that were set, be it to their defaults."""
        values = {}
        for name, value in self.model_dump().items():
            if isinstance(group := getattr(self, name), Options):
                values[name] = group.given()
            elif name in self.model_fields_set or isinstance(value, dict):
                values[name] = value
        return values

    @classmethod
    def _suggest(cls, path: list[str]) -> str:
        group: Any = cls
        for name in path[:-1]:
            annotation = group.model_fields[name].annotation
            group = (*get_args(annotation), annotation)[0]
        close = difflib.get_close_matches(path[-1], group.model_fields, n=1)
        if close:
            return f"Did you mean '{'.'.join([*path[:-1], close[0]])}'?"
        return f"The choices are: {', '.join(group.model_fields)}."


def flattened(values: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Each value inside nested groups, with its dotted key."""
    for key, value in values.items():
        if isinstance(value, Mapping):
            yield from flattened(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def value_text(value: Any) -> str:
    """A setting's value, written as ``--set`` takes it."""
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(value_text, value))}]"
    if isinstance(value, str) and value:
        return value
    return json.dumps(value, ensure_ascii=False).removesuffix(".0")


def merged(base: Mapping[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    """Lay `overrides` over `base`, group by group. Dotted keys reach into groups."""
    result = dict(base)
    for dotted, given in overrides.items():
        key, _, rest = str(dotted).partition(".")
        value = {rest: given} if rest else given
        if isinstance(value, Mapping):
            inner = result.get(key)
            result[key] = merged(inner if isinstance(inner, Mapping) else {}, value)
        elif value is not None or not isinstance(result.get(key), Mapping):  # "group:" alone
            result[key] = value
    return result
