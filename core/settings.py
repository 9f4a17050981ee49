"""Frozen, checked settings whose errors name the file, the key and the nearest valid name."""

import difflib
import re
from collections.abc import Mapping
from typing import Annotated, Any, Self, TypeVar, cast, get_args, get_origin

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from surgbench.core.errors import InputError, abridge, suggest

Value = TypeVar("Value")


def added(default: Value, **constraints: Any) -> Value:
    """A field that earlier releases lacked. It is not written while it has its default, so what
    they stored still equals what is written now.
    """
    return cast(Value, Field(default, exclude_if=lambda value: value == default, **constraints))


class Settings(BaseModel):
    """Base of everything that users write in a file."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _check_keys(cls, data: Any) -> Any:
        for key, value in data.items() if isinstance(data, Mapping) else ():
            field = cls.model_fields.get(key)
            if field is None and cls.model_config["extra"] == "forbid":
                raise ValueError(f"unknown key '{key}'. {suggest(str(key), cls.model_fields)}")
            # pydantic would read `true` as 1.
            numeric = (int, float, int | None, float | None)
            if field and isinstance(value, bool) and _bare(field.annotation) in numeric:
                raise ValueError(f"'{key}' must be a number, not {str(value).lower()}")
        return data

    def idle_settings(self) -> Mapping[str, str]:
        """Optional: each setting that has no effect beside the others, with what it needs."""
        return {}

    def check_no_idle_setting(self, where: str) -> None:
        for key, need in self.idle_settings().items():
            if getattr(self, key) != type(self).model_fields[key].default:
                raise InputError(f"{where}: '{key}' has no effect without {need}")

    @classmethod
    def parse(cls, data: Mapping[str, Any], where: str) -> Self:
        """Build from users' data; an `InputError` starts with `where` and names each bad key."""
        try:
            return cls.model_validate(data)
        except ValidationError as error:
            faults = (f"{where}: {_explain(fault)}" for fault in error.errors())
            raise InputError(abridge(faults, separator="\n")) from None


def _explain(fault: Mapping[str, Any]) -> str:
    steps = (f"[{step + 1}]" if isinstance(step, int) else f".{step}" for step in fault["loc"])
    place = "".join(steps).lstrip(".")
    value = fault["input"]
    if fault["type"] == "value_error":
        cause = str(fault["ctx"]["error"])
    elif fault["type"] == "missing":
        near = difflib.get_close_matches(
            str(fault["loc"][-1]), list(map(str, value)), n=1, cutoff=0.8
        )
        cause = "this key is required" + "".join(
            f". Is '{key}' a misspelling of it?" for key in near
        )
    elif fault["type"] == "literal_error":
        valid = re.findall(r"'([^']*)'", fault["ctx"]["expected"])
        cause = f"unknown value {value!r}. {suggest(str(value), valid) if valid else fault['msg']}"
    else:
        wanted = fault["msg"].replace("Input should", "must").replace("valid tuple", "list")
        cause = f"{wanted} (got {value!r:.60})"
    return f"{place}: {cause}" if place else cause


def _bare(annotation: Any) -> Any:
    """An optional type without its constraints."""
    members = get_args(annotation)
    if len(members) == 2 and members[1] is type(None) and get_origin(members[0]) is Annotated:
        return get_args(members[0])[0] | None
    return annotation
