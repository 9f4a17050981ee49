"""What one optimisation may spend."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from surgbench.core import limits
from surgbench.core.errors import InputError
from surgbench.core.settings import Settings, added

_KINDS = ("evaluations", "seconds", "evaluations_per_variable", "evaluations_by_dimension")


Count = Annotated[int, Field(ge=1, le=limits.EVALUATIONS)]


class Budget(Settings):
    """What one optimisation may spend: evaluations, or seconds of wall time.

    >>> Budget(evaluations_per_variable=10_000).for_variables(30).evaluations
    300000
    """

    evaluations: Count | None = None
    seconds: Annotated[float | None, Field(gt=0)] = None
    evaluations_per_variable: Count | None = added(None)
    #: As in {10 = 200_000, 20 = 1_000_000}.
    evaluations_by_dimension: dict[int, Count] | None = added(None, min_length=1)
    #: A run ends once it is this near a known optimum.
    stop_at_error: Annotated[float, Field(ge=0)] | None = added(None)

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if sum(getattr(self, kind) is not None for kind in _KINDS) != 1:
            raise ValueError(
                "give either 'evaluations' or 'seconds'. In place of 'evaluations' you may give "
                "'evaluations_per_variable' or 'evaluations_by_dimension'"
            )
        return self

    def for_variables(self, count: int) -> "Budget":
        """In plain evaluations or seconds, for a problem of this size."""
        if self.evaluations_per_variable:
            evaluations = min(count * self.evaluations_per_variable, limits.EVALUATIONS)
        elif sizes := self.evaluations_by_dimension:
            if count not in sizes:
                known = ", ".join(map(str, sizes))
                raise InputError(f"evaluations_by_dimension has {known}, and no {count}")
            evaluations = sizes[count]
        else:
            return self
        return Budget(evaluations=evaluations, stop_at_error=self.stop_at_error)

    def __str__(self) -> str:
        if self.seconds:
            text = f"{self.seconds:g} s"
        elif self.evaluations_per_variable:
            text = f"{self.evaluations_per_variable:,} evaluations for each variable"
        elif sizes := self.evaluations_by_dimension:
            text = " and ".join(f"{n:,} evaluations in {d} dimensions" for d, n in sizes.items())
        else:
            text = f"{self.evaluations:,} evaluations"
        if self.stop_at_error is not None:
            text += f", or to an error of {self.stop_at_error:g}"
        return text


def grace_for(seconds: float) -> float:
    """How long after a budget in seconds a solution still counts."""
    return 0.2 + 0.02 * seconds
