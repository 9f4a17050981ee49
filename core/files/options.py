"""What a user can state about a file when it is ambiguous."""

from typing import Annotated, Literal

from pydantic import Field

from surgbench.core import limits
from surgbench.core.settings import Settings


class ReadOptions(Settings):
    """Each is worked out from the file when left out. `columns` maps our names to its headers."""

    columns: dict[str, str] = Field(default_factory=dict)
    sheet: str | None = None
    encoding: str | None = None
    decimal: Literal[".", ","] | None = None
    dates: Literal["day-first", "month-first"] | None = None
    #: Conditions that a row must meet: `COLUMN=VALUE`, or `COLUMN!=VALUE`.
    where: tuple[str, ...] = ()
    #: Of durations whose header names none.
    unit: Literal["minutes", "hours", "seconds", "days"] | None = None
    #: Whether a time such as 930 is minutes into the day, or 09:30.
    times: Literal["minutes", "clock"] | None = None
    #: Our names for columns that are not to be read, such as `surgeon`.
    ignore: tuple[str, ...] = ()
    #: The day to take from a longer case list, and minutes for stages that it lacks.
    date: str | None = None
    defaults: dict[str, Annotated[float, Field(ge=0, le=limits.MINUTES)]] = Field(
        default_factory=dict
    )
