"""What one optimisation may spend."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from surgbench.core import limits
from surgbench.core.settings import Settings


class Budget(Settings):
    """What one optimisation may spend: evaluations, or seconds of wall time."""

    evaluations: Annotated[int | None, Field(ge=1, le=limits.EVALUATIONS)] = None
    seconds: Annotated[float | None, Field(gt=0)] = None

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if (self.evaluations is None) == (self.seconds is None):
            raise ValueError("give either 'evaluations' or 'seconds'")
        return self

    def __str__(self) -> str:
        return f"{self.seconds:g} s" if self.seconds else f"{self.evaluations:,} evaluations"
