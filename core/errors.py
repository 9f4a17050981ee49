"""The errors that users meet, and help with wording them."""

import difflib
import importlib
import re
from collections.abc import Iterable
from types import ModuleType


class InputError(ValueError):
    """A file, setting or argument is wrong. The message names the place and the cause."""


class RunError(RuntimeError):
    """Work that was needed failed, through no fault of the input."""


class OverTimeError(RuntimeError):
    """A search has no result, since its time and its grace passed before it had one."""


class InvalidGenomeError(ValueError):
    """A genome does not fit the problem's encoding."""


class BudgetSpent(BaseException):
    """Ends a search. Not an `Exception`, so a plugin's `except Exception` lets it through."""


def suggest(wrong: str, valid: Iterable[str]) -> str:
    """A sentence that offers the nearest valid name, or else lists the valid ones."""
    by_folded = {name.casefold(): name for name in valid}
    nearest = difflib.get_close_matches(wrong.casefold(), by_folded, n=1, cutoff=0.5)
    if nearest:
        return f"Did you mean '{by_folded[nearest[0]]}'?"
    if not by_folded:
        return "There is nothing to choose from."
    return f"Choose from: {abridge(by_folded.values(), 15)}."


def abridge(texts: Iterable[str], most: int = 5, separator: str = ", ") -> str:
    """Join the first few texts and count the rest."""
    listed = list(texts)
    rest = [f"and {len(listed) - most} more"] if len(listed) > most else []
    return separator.join(listed[:most] + rest)


def quoted(argument: str) -> str:
    """An argument as it can be pasted into a shell, on Windows too."""
    if re.fullmatch(r"[\w=+,.:/@-]+", argument):
        return argument
    return f"'{argument}'" if re.search(r'["$`!]', argument) else f'"{argument}"'


def require_extra(module: str, extra: str, feature: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise InputError(
            f"{feature} needs the '{extra}' extra ({error}). "
            f'In a clone of surgbench, run: pip install ".[{extra}]"'
        ) from error


class WrongMoveError(RuntimeError):
    """A problem's move gave another change than the full score shows."""
