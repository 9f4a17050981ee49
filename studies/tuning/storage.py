"""Where trials persist: Optuna's journal file, or a database that others may use too."""

import contextlib
import hashlib
import itertools
import platform
import re
import uuid
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import filelock
import optuna
from optuna.storages import BaseStorage
from optuna.trial import TrialState

from surgbench.core import InputError
from surgbench.core.errors import abridge
from surgbench.core.files.folders import OutputFolder
from surgbench.core.files.text import locate, notes
from surgbench.studies.store.provenance import Change, changes_between
from surgbench.studies.tuning.journal import open_journal
from surgbench.studies.tuning.record import ATTRIBUTE, FORMAT, TuningRecord

#: Gives what makes trials comparable. It is told how a stored tuning began, to go on in that way.
Setup = Callable[[TuningRecord | None], dict[str, Any]]
_SQLITE = "sqlite:///"


def open_storage(out: OutputFolder, url: str | None, folder: Path = Path()) -> BaseStorage:
    """The database at `url`, or else the journal in `out`, which the caller holds.

    A relative SQLite path starts from `folder`.
    """
    if not url:
        return open_journal(out)
    try:
        return _open_database(url, folder)
    except Exception as error:  # Each database driver has errors of its own.
        raise InputError(f"cannot open the tuning storage: {error.__cause__ or error}") from None


def _open_database(url: str, folder: Path) -> BaseStorage:
    name, mark, query = url.removeprefix(_SQLITE).partition("?")
    if not url.startswith(_SQLITE) or name.startswith((":memory:", "file:")):
        return optuna.storages.RDBStorage(url)
    path = locate(name, folder).resolve()
    if not path.exists() and Path(name).is_file():
        notes.warning(f"{name} is not beside the study file, so the one in this folder is used.")
        path = Path(name).resolve()
    # Two tunings that both find the database empty would both create its tables.
    with filelock.FileLock(f"{path}.lock", timeout=120):
        patient = {"connect_args": {"timeout": 120}}
        return optuna.storages.RDBStorage(f"{_SQLITE}{path.as_posix()}{mark}{query}", patient)


def owner_of(out: OutputFolder) -> str:
    """What marks a folder's studies in a database. It moves with the folder."""
    path = out.log("tuning.id", lambda data: bool(re.fullmatch(rb"[0-9a-f]{16}\s*", data)))
    if not path.is_file():
        place = f"{platform.node()}{out.path.resolve()}"
        out.write(path.name, hashlib.sha256(place.encode()).hexdigest()[:16])
    return path.read_text(encoding="utf-8").strip()


def open_trials(
    storage: BaseStorage, label: str, setup: Setup, keep: bool, owner: str | None = None
) -> optuna.Study:
    """One algorithm's Optuna study. Trials made under another `setup` are refused.

    With `keep` they are accepted if only code differs. In a database, a study that is not this
    `owner`'s is left alone, and ours is called `ga-2` or the like.
    """
    names = itertools.chain([label], (f"{label}-{number}" for number in itertools.count(2)))
    trials = next(filter(None, (_claim(storage, name, setup, owner) for name in names)))
    if trials.study_name != label:
        notes.warning(
            f"The database has another study named '{label}', so this one is '{trials.study_name}'."
        )
    stored = TuningRecord.of(trials)
    if stored.format > FORMAT:
        raise InputError(f"the trials of '{label}' are from a newer surgbench. Upgrade to go on.")
    if stored.spoilt:
        raise InputError(
            f"the stored trials of '{label}' mix two problems: {stored.spoilt}. "
            "Tune into another folder."
        )
    change = _change(stored, setup)
    if change and not has_results(trials):
        # The defaults never finished, so the study holds no result.
        optuna.delete_study(study_name=trials.study_name, storage=storage)
        return open_trials(storage, label, setup, keep, owner)
    if change and not (keep and change.source_only):
        way = "Add --keep-trials if no result can differ" if change.source_only else "Undo that"
        raise InputError(
            f"the stored trials of '{label}' were made differently: "
            f"{abridge(change.differences, 4, '; ')}. {way}, or tune into another folder."
        )
    kept = [*(stored.kept or []), *([abridge(change.differences)] if change else [])]
    replace(stored.migrated(), setup=setup(stored), owner=owner, kept=kept).save(trials)
    return trials


def has_results(trials: optuna.Study) -> bool:
    return bool(trials.get_trials(deepcopy=False, states=[TrialState.COMPLETE]))


def _claim(storage: BaseStorage, name: str, setup: Setup, owner: str | None) -> optuna.Study | None:
    """The study of this name if it is free or ours."""
    fresh = TuningRecord(FORMAT, setup(None), owner, id=uuid.uuid4().hex)
    if name not in optuna.get_all_study_names(storage):
        with contextlib.suppress(optuna.exceptions.DuplicatedStudyError):
            trials = optuna.create_study(storage=storage, study_name=name, direction="minimize")
            fresh.save(trials)
            return trials
    trials = optuna.load_study(storage=storage, study_name=name)
    stored = TuningRecord.of(trials) if ATTRIBUTE in trials.user_attrs else None
    if stored is None:
        if owner or trials.trials:
            return None
        fresh.save(trials)  # Our journal, cut short as the study was made.
    elif owner and not stored.has_owner_key:  # Of a release that marked no owner.
        change = _change(stored, setup)
        return trials if trials.trials and (not change or change.source_only) else None
    elif owner and stored.owner != owner:
        return None
    return trials


def _change(stored: TuningRecord, setup: Setup) -> Change | None:
    return next(
        iter(changes_between({("tuning", ""): stored.setup}, {("tuning", ""): setup(stored)})),
        None,
    )
