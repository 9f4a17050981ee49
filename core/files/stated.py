"""An option that a user states takes effect, or is an error.

A reader asks for an option only at the place where it acts on it. So an option that nobody has
asked for, when the reading is over, had no effect.
"""

import contextlib
from collections.abc import Iterator, Mapping
from contextvars import ContextVar
from typing import Any, ClassVar

from surgbench.core.errors import InputError

_asked: ContextVar[set[str] | None] = ContextVar("asked", default=None)


class Stated:
    """Options that notice when they are read."""

    #: By field: its flag, and what it is for.
    purposes: ClassVar[Mapping[str, tuple[str, str]]]

    def __getattribute__(self, name: str) -> Any:
        if (asked := _asked.get()) is not None:
            asked.add(name)
        return super().__getattribute__(name)

    def mark_used(self, *names: str) -> None:
        if (asked := _asked.get()) is not None:
            asked.update(names)

    def peek(self, name: str) -> Any:
        """A field's value, for code that does not act on it."""
        return vars(self)[name]


@contextlib.contextmanager
def all_used(source: object, *options: Stated) -> Iterator[None]:
    """Raise `InputError` for an option that is stated, and that the block has not read."""
    if _asked.get() is not None:  # An outer block has other sources, which may use the option.
        yield
        return
    token = _asked.set(asked := set[str]())
    try:
        yield
    finally:
        _asked.reset(token)
    for own in options:
        for name, (flag, purpose) in own.purposes.items():
            value = own.peek(name)
            if name not in asked and (value or value == 0) and value is not False:
                raise InputError(f"{flag} has no effect on {source}. It is for {purpose}.")
