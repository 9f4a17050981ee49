"""What surgbench keeps in the attribute `surgbench` of an Optuna study."""

import json
import uuid
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import Any

import optuna

FORMAT = 3
ATTRIBUTE = "surgbench"


@dataclass(frozen=True)
class TuningRecord:
    """A field that is None is not stored."""

    format: int
    #: What makes its trials comparable.
    setup: dict[str, Any]
    #: In a database, the mark of the folder that it belongs to. The first release stored none.
    owner: str | None = None
    has_owner_key: bool = True
    #: Tells its runs in the log from any other tuning's.
    id: str = ""
    #: The changes of code after which its trials were kept.
    kept: list[str] | None = None
    signatures: dict[str, Any] | None = None
    #: The scale of each instance's hypervolume.
    scales: dict[str, Any] | None = None
    #: How the Gaussian-process tuner spends its runs.
    design: dict[str, int] | None = None
    #: How its problem changed while it ran. It cannot go on then.
    spoilt: str | None = None
    #: It began under format 1, whose scores are percentages, or before ranges had steps.
    linear: bool | None = None
    ignores_steps: bool | None = None

    @classmethod
    def of(cls, trials: optuna.Study) -> "TuningRecord":
        stored: Mapping[str, Any] = trials.user_attrs[ATTRIBUTE]
        known = {own.name: stored[own.name] for own in fields(cls) if own.name in stored}
        return cls(**known, has_owner_key="owner" in stored)

    @property
    def sampler(self) -> str:
        return str(self.setup["sampler"])

    def migrated(self) -> "TuningRecord":
        """An earlier tuning keeps its method, so that new trials compare with the old."""
        record = self
        if record.format == 1:
            record = replace(record, format=2, linear=True, id=uuid.uuid4().hex)
        if record.format == 2:
            record = replace(record, format=3, ignores_steps=True)
        return record

    def save(self, trials: optuna.Study) -> None:
        """Write it, unless it is stored already."""
        values = {k: v for k, v in vars(self).items() if v is not None or k == "owner"}
        del values["has_owner_key"]
        if json.loads(json.dumps(values)) != trials.user_attrs.get(ATTRIBUTE):
            trials.set_user_attr(ATTRIBUTE, values)


def update_record(trials: optuna.Study, **changes: Any) -> None:
    replace(TuningRecord.of(trials), **changes).save(trials)
