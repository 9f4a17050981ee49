"""What a report shows, and in which form. None of it changes a run."""

import contextlib
from collections.abc import Iterator, Mapping
from contextvars import ContextVar
from typing import Literal, NamedTuple, Self

from pydantic import Field, model_validator

from surgbench.core.settings import Settings


class Presentation(Settings):
    """A study's table `[report]`."""

    #: Which algorithms, and their order in every table. By default, all of them as ranked.
    algorithms: list[str] = Field(default_factory=list)
    #: The name to print for a label.
    names: dict[str, str] = Field(default_factory=dict)
    #: Conditions on the runs, such as "dimension=10".
    where: list[str] = Field(default_factory=list)
    numbers: Literal["auto", "scientific"] = "auto"
    width: Literal["page", "column"] = "page"
    #: That of evaluations.
    axis: Literal["log", "linear"] = "log"

    @model_validator(mode="after")
    def _check_names(self) -> Self:
        if len(set(self.algorithms)) < len(self.algorithms):
            raise ValueError("algorithms: one of them is listed twice")
        for name in (
            own for own in self.names.values() if not own.strip() or not own.isprintable()
        ):
            raise ValueError(f"names: {name!r} cannot be printed")
        return self

    def overridden(self, other: "Presentation | None") -> "Presentation":
        """With the keys that `other` states."""
        return self.model_copy(update=other.model_dump(exclude_unset=True)) if other else self


class Form(NamedTuple):
    """How a report's parts are formatted and drawn."""

    numbers: str = "auto"
    width: str = "page"
    axis: str = "log"
    #: Shown in place of long labels. Files of data keep the long ones.
    short_labels: Mapping[str, str] = {}

    @contextlib.contextmanager
    def applied(self) -> Iterator[None]:
        token = _FORM.set(self)
        try:
            yield
        finally:
            _FORM.reset(token)


_FORM = ContextVar("form", default=Form())  # noqa: B039


def current_form() -> Form:
    return _FORM.get()
