"""What a user can state about a file when it is ambiguous."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import Annotated, ClassVar, Literal

from pydantic import Field

from surgbench.core import limits
from surgbench.core.files.stated import Stated
from surgbench.core.settings import Settings


class ReadOptions(Stated, Settings):
    """Each is worked out from the file when left out. `columns` maps our names to its headers."""

    purposes: ClassVar[Mapping[str, tuple[str, str]]] = MappingProxyType(
        {
            "columns": ("--column", "a table"),
            "sheet": ("--sheet", "a workbook"),
            "encoding": ("--encoding", "a table in a text file"),
            "decimal": ("--decimal", "a table with numbers"),
            "dates": ("--dates", "a table with dates"),
            "where": ("--where", "a table"),
            "unit": ("--unit", "a case list with durations"),
            "times": ("--times", "a schedule with a row for each operation"),
            "ignore": ("--ignore", "a table"),
            "date": ("--date", "a case list"),
            "defaults": ("--default", "a case list"),
            "infeasible": ("--infeasible", "a table of results"),
        }
    )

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
    #: In a table of results: the value that marks an infeasible run.
    infeasible: float | Literal["none"] | None = None
    #: Columns that are not to be read: headers, or our names such as `surgeon`.
    ignore: tuple[str, ...] = ()
    #: The day to take from a longer case list, and minutes for stages that it lacks.
    date: str | None = None
    defaults: dict[str, Annotated[float, Field(ge=0, le=limits.MINUTES)]] = Field(
        default_factory=dict
    )
