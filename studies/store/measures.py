"""A store's runs as they count today: with true optima, on one scale, and beside proven bounds."""

from collections.abc import Iterator
from typing import Any

from surgbench.core import legacy
from surgbench.core.results import Finding
from surgbench.studies.store.database import Store
from surgbench.studies.store.findings import findings_of
from surgbench.studies.store.optima import GAP, Optima
from surgbench.studies.store.outcomes import Columns, Key, bound_fault, is_infeasible
from surgbench.studies.store.scales import Scales


class Measures:
    """The store itself keeps what each run saw, so that a replay can be compared with it."""

    def __init__(self, store: Store, as_stored: bool = False) -> None:
        """With `as_stored`, the rows have the gaps and the hypervolumes that the runs measured."""
        self.store, self._as_stored = store, as_stored
        self.optima, self.scales = Optima(store), Scales(store)
        latest = store.invocations()[-1]
        self.objective = latest.objective
        was_allowed = legacy.ALLOWED_VIOLATIONS.items() <= latest.study["problem"].items()
        self._allows_violations = latest.allows_violations or was_allowed
        if self.objective == GAP and self.optima.are_withdrawn:
            self.objective = "value"

    def findings(self) -> list[Finding]:
        return [
            *findings_of(self.store),
            *(Finding("", text, GAP) for text in self.optima.warnings()),
            *(Finding("", text, "igd_plus") for text in self.scales.warnings()),
        ]

    def rows(self) -> Iterator[dict[str, Any]]:
        bounds = self.store.bounds()
        for run in self.store.runs():
            key = run.key._asdict()
            if run.error:
                # A solution that broke a rule has a value, but none that may be compared.
                violations = run.metrics.get("violations")
                yield key | {"status": "failed", "violations": violations, "error": run.error}
                continue
            row = {**run.metrics, **key}
            if not self._as_stored:
                row = self.scales.metrics(run.key, self.optima.metrics(run.key, row))
            if is_infeasible(row, self._allows_violations or self._as_stored):
                yield row | {"status": "infeasible"}
                continue
            if proven := bounds.get(Key(*run.key[:2])):
                row["lower_bound"] = max(proven.value, row.get("lower_bound", proven.value))
                row["bound_status"] = proven.status
                if fault := bound_fault(row, self.objective):
                    yield key | {"status": "failed", "error": fault}
                    continue
            if (bound := row.get("lower_bound")) and self.objective in row:
                row["gap"] = round(100 * (row[self.objective] - bound) / abs(bound), 9) + 0.0
            yield row | {"status": "ok"}

    def details(self, store: Store, name: str, **key: Any) -> Iterator[tuple[Key, Columns]]:
        """One table of each matching run. `store` is the same store, opened again."""
        for found, columns in store.details(name, **key):
            if name == "improvements":
                columns = self.optima.improvements(found, columns)
            if columns := self.scales.table(name, found, columns, store):
                yield found, columns
