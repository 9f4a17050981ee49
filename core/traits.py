"""What a pymoo problem states about itself, read once into one record."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from pymoo.core.problem import Problem

from surgbench.core.cec import Protocol
from surgbench.core.fronts.frame import Frame
from surgbench.core.problem import CompiledProblem, EncodedProblem
from surgbench.core.spaces.inference import space_of
from surgbench.core.spaces.outputs import repair_of
from surgbench.core.spaces.space import Space


@dataclass(frozen=True)
class Traits:
    """A plain pymoo problem needs to state none of the optional ones."""

    space: Space
    objectives: int
    inequalities: int
    equalities: int
    #: Its least value, if it has one objective and that value is known.
    optimum: float | None
    #: The rules of the competition that it belongs to.
    protocol: Protocol | None
    #: The scale of its objectives, if it has several.
    frame: Frame | None
    has_repair: bool
    #: It has a greedy rule that makes a genome's choices, and lets algorithms use it.
    has_rule: bool
    is_compiled: bool
    #: It has a method `neighbourhood`, and no repair that its moves would know nothing of.
    has_moves: bool
    #: It has `instance_file` and `genome_of_file`, so a program can solve it from files.
    has_files: bool
    #: Gives the arrays that algorithms may read.
    public_data: Callable[[], Mapping[str, Any]]

    @classmethod
    def of(cls, problem: Problem) -> "Traits":
        protocol = getattr(problem, "protocol", None)
        rule = getattr(type(problem), "choose", EncodedProblem.choose)
        return cls(
            space=space_of(problem),
            objectives=problem.n_obj,
            inequalities=problem.n_ieq_constr,
            equalities=problem.n_eq_constr,
            optimum=getattr(problem, "known_optimum", None) if problem.n_obj == 1 else None,
            protocol=protocol if isinstance(protocol, Protocol) else None,
            frame=getattr(problem, "frame", None),
            has_repair=repair_of(problem) is not None,
            has_rule=rule is not EncodedProblem.choose and getattr(problem, "shares_rule", True),
            is_compiled=isinstance(problem, CompiledProblem),
            has_moves=callable(getattr(problem, "neighbourhood", None))
            and repair_of(problem) is None,
            has_files=hasattr(problem, "instance_file") and hasattr(problem, "genome_of_file"),
            public_data=getattr(problem, "public_data", dict),
        )

    @property
    def has_constraints(self) -> bool:
        return bool(self.inequalities or self.equalities)

    def checkpoints(self, evaluations: int | None) -> Sequence[int]:
        """The evaluations at which its protocol records the error."""
        if self.protocol and evaluations:
            return self.protocol.checkpoints(self.space.length, evaluations)
        return ()
