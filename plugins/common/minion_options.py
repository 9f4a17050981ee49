"""minionpy drops an option with an unknown name, type or value, so they are checked here."""

import functools
import tomllib
from collections.abc import Mapping
from pathlib import Path

from surgbench.core.errors import suggest

Value = bool | int | float | str
_TYPES: dict[str, type] = {"whole": int, "real": float, "text": str, "switch": bool}
_WANTED = {int: "a whole number", float: "a number", str: "a text", bool: "true or false"}
_MUTATIONS = [
    f"{base}1{end}" for base in ("best", "rand", "current_to_pbest") for end in ("bin", "exp")
]
_CHOICES = {
    "bound_strategy": ["random", "reflect", "reflect-random", "clip", "periodic", "none"],
    "reduction_strategy": ["linear", "exponential", "agsk"],
    "mutation_strategy": _MUTATIONS,
}
_WITH_ARCHIVE = ["current_to_pbest_A_1bin", "current_to_pbest_A_1exp"]


def checked_options(algorithm: str, options: Mapping[str, Value]) -> dict[str, Value]:
    """Each with the type that the library reads. A `ValueError` says what is wrong with one."""
    types, checked = _types()[algorithm], {}
    for name, value in options.items():
        if name not in types:
            raise ValueError(f"{algorithm} has no option '{name}'. {suggest(name, types)}")
        wanted = types[name]
        is_number = type(value) in (int, float) and wanted in (int, float)
        if not (type(value) is wanted or (is_number and wanted(value) == value)):
            raise ValueError(f"the option '{name}' must be {_WANTED[wanted]}, not {value!r}")
        choices = _CHOICES.get(name, [])
        if name == "mutation_strategy" and algorithm != "DE":
            choices = choices + _WITH_ARCHIVE
        if choices and value not in choices:
            raise ValueError(f"unknown {name} '{value}'. {suggest(str(value), choices)}")
        if name in ("crossover_rate", "CR") and not 0 <= float(value) <= 1:
            raise ValueError(f"the option '{name}' must be from 0 to 1, not {value!r}")
        checked[name] = wanted(value)
    return checked


@functools.cache
def _types() -> dict[str, dict[str, type]]:
    tables = tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))
    return {
        algorithm: {name: _TYPES[kind] for kind, names in table.items() for name in names}
        for algorithm, table in tables.items()
    }
