"""The weights of the fitness."""

from typing import Annotated

from pydantic import Field

from surgbench.core.settings import Settings, added

Weight = Annotated[float, Field(ge=0, le=1e9)]


class Weights(Settings):
    """What the fitness adds to the makespan. The first four defaults are the study's."""

    #: Below 0 it puts long cases first, which leaves short ones to fit around an emergency.
    start: float = Field(default=1e-6, ge=-1, le=1e9)
    wait: Weight = 0.7
    max_wait: Weight = 1.4
    #: Left out on a day with rules and in a calm replan, where rooms are not alike.
    imbalance: Weight = 100
    #: `strict` only: a minute of an emergency's integration delay.
    delay: Weight = 10
    #: `strict` only: a minute by which one more typical case would lengthen the day.
    readiness: Weight = 0
    #: A minute of a room's overtime, and of a surgeon's.
    overtime: Weight = added(2.0)
    surgeon_overtime: Weight = added(10.0)
    #: In a calm replan, a minute by which a patient is put back.
    move: float = added(0.1, gt=0, le=1e9)
    #: With scenarios: a minute of a day's holds, a minute of its longest, and a patient held
    #: past the limit.
    hold: Weight = added(0.2)
    longest_hold: Weight = added(0.4)
    held: Weight = added(0.0)
    #: With look-ahead: a minute by which a sampled emergency's delay passes the limit.
    late: Weight = added(3.0)

    def overtime_of(self, kind: str) -> float:
        """The weight of a minute of overtime, for a kind of unit."""
        return self.surgeon_overtime if kind == "surgeon" else self.overtime
