"""Making a stored run again in a fresh process, and comparing the two."""

import math
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

from surgbench.core import Budget
from surgbench.core.search.timing import cut_short
from surgbench.studies.execution.tasks import RunTask
from surgbench.studies.store.outcomes import Columns, Key, Outcome

#: What the search saw. These tables have a row for some of a search's evaluations.
CURVES = ("improvements", "convergence", "indicators")
# A problem may report how long something took, which no replay can match.
_TIMING = re.compile(
    r"second|elapsed|runtime|wall|cpu|^time|time$|(^|_)(m?s|secs?)$", re.IGNORECASE
)
_CLOCK_UNITS = re.compile(r"([mµun]|milli|micro)?s(ec(ond)?s?)?", re.IGNORECASE)
# A run under a budget in seconds is tried with at most so many evaluations.
_MOST_FOR_TIMED = 2000


@dataclass(frozen=True)
class ReplayTask:
    """Its outcome has the metric `mismatch` if the run did not repeat."""

    run: RunTask
    stored: Outcome
    #: Stop after so many seconds, and compare only what came before.
    seconds: float = math.inf
    #: The stored run was the first of its kind in its process, so it shows no carried state.
    twice: bool = False

    @property
    def key(self) -> Key:
        return self.run.key

    @property
    def time_limit(self) -> float | None:
        return self.run.time_limit and 2 * self.run.time_limit

    def prepare(self) -> None:
        self.run.prepare()

    def __call__(self) -> Outcome:
        mismatch = self._timed_mismatch() if self.run.contender.budget.seconds else self._mismatch()
        return Outcome(self.key, metrics={"mismatch": mismatch} if mismatch else {})

    def _mismatch(self) -> str | None:
        where = f"replication {self.key.replication} of {self.key.instance}"
        if difference := self._difference(self.stored, self._made(self.run)):
            return f"when {where} was run again in a fresh process, {difference}"
        if self.twice and (difference := self._difference(self.stored, self._made(self.run))):
            return f"when {where} was run a second time in one process, {difference}"
        return None

    def _timed_mismatch(self) -> str | None:
        """The clock steers such a run, so two runs with a budget in evaluations stand in for it."""
        evaluations = min(_MOST_FOR_TIMED, self.stored.tables["searches"]["evaluations"][0])
        contender = replace(self.run.contender, budget=Budget(evaluations=evaluations))
        run = replace(self.run, contender=contender)
        try:
            first, second = self._made(run), self._made(run)
        except Exception:  # It needs a budget in seconds.
            return None
        if difference := self._difference(first, second):
            return f"when one run of {evaluations:,} evaluations was made twice, {difference}"
        return None

    def _made(self, run: RunTask) -> Outcome:
        with cut_short(self.seconds):
            return run()

    def _difference(self, first: Outcome, second: Outcome) -> str | None:
        if second.error and not first.error:
            return f"it failed: {second.error}"
        if first.is_partial or second.is_partial:
            return next(_differences_so_far(first, second), None)
        return next(_differences(first, second, self._is_timing), None)

    def _is_timing(self, name: str) -> bool:
        """The name is only a hint. A metric with a unit such as minutes is a result."""
        if not _TIMING.search(name):
            return False
        setting = self.run.setting
        metric = setting.prepare().problem(setting.problem).plugin.metrics.get(name)
        return not (metric and metric.unit) or bool(_CLOCK_UNITS.fullmatch(metric.unit))


def _differences(
    first: Outcome, second: Outcome, is_timing: Callable[[str], bool]
) -> Iterator[str]:
    """A name that one of the two lacks is from another release, and is left out."""
    for name, was in first.metrics.items():
        now = second.metrics.get(name, was)
        if not is_timing(name) and not _equal(was, now):
            yield f"its {name} was {now:.9g} and not {was:.9g}"
    for table in sorted(first.tables.keys() & second.tables.keys()):
        for name, was in first.tables[table].items():
            now = second.tables[table].get(name, was)
            if not is_timing(name) and not _equal(was, now):
                yield f"the column '{name}' of its table '{table}' differed"


def _differences_so_far(first: Outcome, second: Outcome) -> Iterator[str]:
    shorter, longer = sorted([first, second], key=_reached)
    if not shorter.is_partial:
        yield "it went on past the point where it had ended"
    for table in CURVES:
        # The longer run may have thinned its improvements, and has no row that the other lacks.
        known = _rows(shorter.tables.get(table, {}))
        for place, row in _rows(longer.tables.get(table, {})).items():
            if place < _reached(shorter) and not _equal(row, known.get(place)):
                yield f"its search had gone another way by evaluation {place[1]:,}"


def _reached(outcome: Outcome) -> tuple[int, int]:
    """The last search, and its evaluations."""
    searches = outcome.tables["searches"]
    return searches["search"][-1], searches["evaluations"][-1]


def _rows(table: Columns) -> dict[tuple[int, int], list[Any]]:
    names = sorted(table.keys() & {"best", "mean", "hypervolume"})
    places = zip(table.get("search", ()), table.get("evaluations", ()), strict=True)
    return {place: [table[name][at] for name in names] for at, place in enumerate(places)}


def _equal(was: Any, now: Any) -> bool:
    if isinstance(was, list) and isinstance(now, list):
        return len(was) == len(now) and all(map(_equal, was, now))
    if isinstance(was, int | float) and isinstance(now, int | float):
        both_nan = math.isnan(was) and math.isnan(now)
        return both_nan or math.isclose(was, now, rel_tol=1e-8, abs_tol=1e-12)
    return bool(was == now)
