"""Stated optima, held against the runs. One that is wrong is no longer used."""

import functools
from collections import Counter
from collections.abc import Iterator, Mapping
from importlib import metadata
from typing import Any

from surgbench.core.errors import abridge
from surgbench.core.results import Correction
from surgbench.core.search.targets import beats_optimum
from surgbench.studies.store.database import Store
from surgbench.studies.store.outcomes import Columns, Key

GAP, WRONG_GAP = "gap_to_optimum", "gap_to_wrong_optimum"


def corrections_in(store: Store) -> dict[str, Correction]:
    """What this release knows better of a store's instances, by their names."""
    problem, found = store.definitions("problem").get(""), {}
    for name, instance in store.definitions("instance").items():
        for correct in _correctors():
            if correction := correct(problem, instance):
                found[name] = correction
    return found


@functools.cache
def _correctors() -> list[Any]:
    return [point.load() for point in metadata.entry_points(group="surgbench.corrections")]


class Optima:
    """Gives stored runs the gaps that are true, or none."""

    def __init__(self, store: Store) -> None:
        instances = store.definitions("instance")
        corrections = corrections_in(store)
        self._doubts = {
            name: body["doubt"] for name, body in instances.items() if body.get("doubt")
        }
        #: What must be added to a run's gaps, where it used another optimum than today's.
        self._shifts: dict[Key, float | None] = {}
        self._corrected: dict[str, Correction] = {}
        #: By instance: the optimum, and the best value that beats it.
        self._beaten: dict[str, tuple[float, float]] = {}
        self._has_constraints = False
        self._stopped: Counter[str] = Counter()
        for run in store.runs():
            if not run.error and {GAP, "planned_fitness"} <= run.metrics.keys():
                name = run.key.instance
                stated = instances[name].get("optimum")
                self._note(run.key, run.metrics, corrections.get(name), stated)

    def _note(
        self, key: Key, metrics: Mapping[str, Any], correction: Correction | None, stated: Any
    ) -> None:
        value, gap = metrics["planned_fitness"], metrics[GAP]
        optimum = used = value - gap
        if correction:
            optimum = correction.optimum
        elif isinstance(stated, float) and value == metrics.get("value"):
            optimum = stated  # The study may have been resumed with another `optimum=`.
        if optimum is None or abs(optimum - used) > 1e-13 * (1 + abs(value) + abs(used)):
            self._shifts[key] = None if optimum is None else used - optimum
            if correction:
                self._corrected[key.instance] = correction
        if metrics.get("stopped_at_error"):
            self._stopped[key.instance] += 1
        is_sound = metrics.get("feasible", 1) and "noisy" not in metrics
        if optimum is not None and is_sound and beats_optimum(value, optimum):
            self._has_constraints |= "feasible" in metrics
            known = self._beaten.setdefault(key.instance, (optimum, value))
            self._beaten[key.instance] = min(known, (optimum, value), key=lambda at: at[1] - at[0])

    @property
    def are_withdrawn(self) -> bool:
        """Whether some runs have lost their gap."""
        return bool(self._beaten) or None in self._shifts.values()

    def metrics(self, key: Key, stored: Mapping[str, Any]) -> dict[str, Any]:
        metrics, shift = dict(stored), self._shift(key)
        if shift != 0 and GAP in metrics:
            metrics[WRONG_GAP] = metrics.pop(GAP)
            if shift is not None:
                metrics[GAP] = metrics[WRONG_GAP] + shift
        return metrics

    def improvements(self, key: Key, columns: Columns) -> Columns:
        shift = self._shift(key)
        if shift != 0 and (gaps := columns.pop("gap", None)) and shift is not None:
            columns["gap"] = [gap + shift for gap in gaps]
        return columns

    def _shift(self, key: Key) -> float | None:
        return None if key.instance in self._beaten else self._shifts.get(key, 0)

    def warnings(self) -> Iterator[str]:
        for name, doubt in self._doubts.items():
            yield f"The optimum or front that {name} states is not used: {doubt}."
        for name, (optimum, reason) in self._corrected.items():
            now = "None is claimed now" if optimum is None else f"The gaps now use {optimum:.10g}"
            yield f"The optimum that the runs on {name} used has been corrected ({reason}). {now}."
        if self._beaten:
            each = (
                f"{name} ({value:.9g} against {optimum:.9g})"
                for name, (optimum, value) in self._beaten.items()
            )
            text = (
                f"Feasible runs beat the stated optimum of {abridge(each, 4)}. So it is not "
                "used for gaps, success rates or stopping."
            )
            if self._has_constraints:
                text += (
                    " An equality holds within 1e-4 here, which may allow a slightly lower value."
                )
            yield text
        if stopped := sum(self._stopped[name] for name in {*self._beaten, *self._corrected}):
            yield (
                f"{stopped:,} runs had already stopped at that wrong optimum, so their values "
                "cannot be compared. Correct it with optimum=, or remove stop_at_error, and run "
                "them again."
            )
