"""Which stored runs still count when a study has changed. A resume is refused here."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from surgbench.core import InputError
from surgbench.core.errors import abridge
from surgbench.studies.store.database import Store
from surgbench.studies.store.outcomes import Key
from surgbench.studies.store.provenance import (
    Change,
)

IfChanged = Literal["stop", "rerun", "keep", "archive"]


@dataclass
class Resumption:
    """What becomes of a store's finished runs."""

    #: The changes that keep their runs, and those that discard them.
    kept: list[Change]
    stale: list[Change]
    lost: set[Key]

    @classmethod
    def of(
        cls, store: Store, changes: list[Change], if_changed: IfChanged, out: Path
    ) -> "Resumption":
        """Raise `InputError` if going on would mix runs that were made differently."""
        finished, found = store.finished(), cls([], [], set())
        for change in changes:
            rows = _rows_of(change).items()
            at_stake = {
                key for key in finished if all(getattr(key, part) == name for part, name in rows)
            }
            # Where nothing has finished there is nothing to mix, so a mended plugin just runs.
            if not at_stake or if_changed in ("rerun", "archive"):
                found.stale.append(change)
                found.lost |= at_stake
            elif if_changed == "keep" and change.source_only:
                found.kept.append(change)
            else:
                raise InputError(_refusal(out, changes))
        return found

    def discarded_rows(self) -> list[dict[str, str]]:
        return list(map(_rows_of, self.stale))


def _rows_of(change: Change) -> dict[str, str]:
    return {} if change.kind == "problem" else {change.kind: change.name}


def _refusal(out: Path, changes: list[Change]) -> str:
    ways = [
        "choose another --out",
        "add --if-changed rerun to discard and repeat those runs",
        "add --if-changed archive to repeat them and keep a copy",
    ]
    if all(change.kind == "algorithm" and not change.source_only for change in changes):
        ways.append("give the new settings a new label")
    if all(change.source_only for change in changes):
        ways.append("add --if-changed keep if that change cannot alter a finished result")
    listed = abridge((f"  {change}" for change in changes), 10, "\n")
    return (
        f"{out} holds runs that were made differently:\n{listed}\nTo go on, {', or '.join(ways)}."
    )
