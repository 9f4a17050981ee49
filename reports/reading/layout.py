"""Which column of a table of results is which."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from surgbench.core import InputError
from surgbench.core.files.table import Table

ROLES = ("instance", "replication", "algorithm")


@dataclass
class Layout:
    """The columns that name each part of a run's key, and those that hold results.

    With several of those, their headers name the part called `across`.
    """

    table: Table
    roles: dict[str, list[int]]
    unused: list[int]
    results: list[int] = field(default_factory=list)
    across: str | None = None

    def assign(self, role: str, at: int) -> None:
        self.roles[role] = [at]
        self.unused.remove(at)

    def ask(self, question: str) -> InputError:
        return InputError(f"{self.table.place}: {question}")

    def headers(self, columns: Sequence[int]) -> list[str]:
        return [self.table.headers[at] for at in columns]


def is_our_runs_table(table: Table) -> bool:
    """Whether it is the `runs.csv` of a study."""
    return "planned_fitness" in table.headers


class NeedlessTransposeError(InputError):
    """A table with a row for each result was to be transposed."""
