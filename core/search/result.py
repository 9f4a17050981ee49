"""The result of one search."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from surgbench.core.arrays import Floats, Ints
from surgbench.core.diagnostics import Diagnostics
from surgbench.core.fronts.frame import Frame
from surgbench.core.spaces.space import Genomes


@dataclass(frozen=True)
class Front:
    """The feasible, non-dominated points of a search, by their first objective."""

    genomes: Genomes
    values: Floats
    found_at: Ints
    frame: Frame
    #: Rows of `evaluations` and the frame's indicators.
    curve: list[dict[str, float]]
    #: It outgrew the limit, so points were dropped.
    thinned: bool
    #: Under a provisional frame: some points of the front at each of the curve's evaluations.
    history: dict[int, Floats] = field(default_factory=dict)


@dataclass(frozen=True)
class SearchResult:
    """`fitness` is the best genome's objective value.

    `curve` has rows of evaluations, best so far and recent mean, and `improvements` rows of
    evaluation and value. Both are of feasible genomes only.
    """

    genome: Genomes
    fitness: float
    found_at: int
    evaluations: int
    curve: Floats
    #: The evaluations whose choices the problem's greedy rule made.
    completions: int = 0
    #: Over 0 if no genome was feasible; infinite if each had an infinite value.
    violation: float = 0.0
    improvements: Floats = field(default_factory=lambda: np.empty((0, 2)))
    used_data: bool = False
    #: With several objectives.
    front: Front | None = None
    #: The earlier name of `diagnostics`.
    account: Diagnostics = field(default_factory=Diagnostics)
    #: Further tables by name, each with its columns: `behaviour`, `observations` and the like.
    tables: dict[str, dict[str, list[Any]]] = field(default_factory=dict)

    @property
    def diagnostics(self) -> Diagnostics:
        """The errors, clipped points and unspent budget of the search."""
        return self.account
