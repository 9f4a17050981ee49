"""The `optimise` that an episode is given, and the metrics of the searches that it made."""

import contextlib
import math
from collections.abc import Mapping
from statistics import fmean

from pymoo.core.problem import Problem

from surgbench.core import Algorithm, Budget, SearchResult
from surgbench.core.search import noise
from surgbench.core.search.seeding import seed_of, seeded_globals
from surgbench.core.spaces.space import Genomes
from surgbench.core.traits import Traits
from surgbench.studies.store.outcomes import Key


class CutShort(BaseException):
    """Ends the episode of a replay that has seen enough."""


class Optimiser(contextlib.ExitStack):
    """Makes one run's searches, each with a seed of its own. Use it around the whole episode."""

    def __init__(
        self, algorithm: Algorithm, budget: Budget, seed: int, key: Key, noisy: bool
    ) -> None:
        super().__init__()
        self._algorithm, self._budget, self._seed, self._key = algorithm, budget, seed, key
        self._noisy, self._score_changed = noisy, False
        self.searches: list[SearchResult] = []
        #: Of the problem of each search.
        self.traits: list[Traits] = []

    def __call__(self, problem: Problem) -> Genomes:
        seed = seed_of(self._seed, *self._key, len(self.searches))
        search = self._algorithm.run(problem, self._budget, seed)
        self.traits.append(Traits.of(problem))
        if search.diagnostics.cut_short:
            self.searches.append(search)
            raise CutShort
        search = self._confirmed(problem, search)
        self.searches.append(search)
        return (search.front.genomes if search.front else search.genome).copy()

    def _confirmed(self, problem: Problem, search: SearchResult) -> SearchResult:
        """Score the best genome once more. If the problem is noisy, the new score counts."""
        # All algorithms meet the same fresh noise, and each replication has its own.
        fresh = "noise", self._seed, self._key.instance, self._key.replication, len(self.searches)
        if not self._noisy and not self.traits[-1].is_compiled:
            with seeded_globals(*fresh, "test"):
                if not noise.scores_as_recorded(problem, search):
                    self._noisy = noise.is_noisy_at(problem, search.genome)
                    self._score_changed |= not noise.scores_as_recorded(problem, search, 1e-4)
        if not self._noisy:
            return search
        noise.mark_noisy(problem)
        self.enter_context(seeded_globals(*fresh))  # It lasts, for what the episode measures next.
        return noise.rescored(problem, search)

    def metrics(self, own: Mapping[str, float]) -> dict[str, float]:
        """The episode's and the search's. Only an infeasible run may lack a finite value."""
        searches = self.searches
        metrics = {name: float(value) for name, value in own.items()}
        violation = max(search.violation for search in searches)
        if not violation and not all(map(math.isfinite, metrics.values())):
            raise ArithmeticError(f"a metric is not a finite number: {metrics}")
        if violation or any(traits.has_constraints for traits in self.traits):
            metrics |= {"feasible": int(not violation), "violation": violation}
        metrics |= {
            "planned_fitness": searches[0].fitness,
            "evaluations": sum(search.evaluations for search in searches),
            "completions": sum(search.completions for search in searches),
        }
        metrics |= self._diagnostics(metrics["evaluations"])
        return {name: value for name, value in metrics.items() if math.isfinite(value)}

    def _diagnostics(self, evaluations: float) -> dict[str, float]:
        """Only what is out of the ordinary, so a sound run has none of these."""
        diagnostics = [search.diagnostics for search in self.searches]
        found: dict[str, float] = {}
        if any(search.used_data for search in self.searches):
            found["used_data"] = 1
        if any(own.ran_over for own in diagnostics):
            found["over_time"] = 1
        if any(own.used_threads for own in diagnostics):
            found["used_threads"] = 1
        if any(own.reached_target for own in diagnostics):
            found["stopped_at_error"] = 1
        if any(traits.has_repair for traits in self.traits):
            found["repaired"] = 1
        if (unspent := fmean(own.unspent for own in diagnostics)) > 0:
            found["budget_unspent"] = round(100 * unspent, 6)
        if clipped := sum(own.clipped for own in diagnostics):
            found["points_clipped"] = round(100 * min(1.0, clipped / evaluations), 6)
            worst = max(diagnostics, key=lambda own: own.clipped)
            found["clipped_from"], found["clipped_to"] = worst.bounds
        if self._noisy:
            found["noisy"] = 1
        elif self._score_changed:
            found["score_changed"] = 1
        return found
