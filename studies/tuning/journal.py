"""Optuna's journal file in a tuning's folder. One that is damaged, or not ours, is left alone."""

import json
import tempfile
from pathlib import Path

import optuna
from optuna.storages import JournalStorage
from optuna.storages.journal import JournalFileBackend, JournalFileOpenLock

from surgbench.core import InputError
from surgbench.core.files.folders import OutputFolder

JOURNAL = "trials.log"
_LINE_START = b'{"op_code"'
_WAY_OUT = "It was left as it is. Move it away, or choose another --out."


def open_journal(folder: OutputFolder) -> JournalStorage:
    """The journal in a folder that the caller holds."""
    path = folder.path / JOURNAL
    if path.exists():
        if not path.is_file():
            raise InputError(f"{path} is not a file, so it cannot hold a tuning. {_WAY_OUT}")
        data = path.read_bytes()
        whole = _whole_lines(path, data)
        _check_studies(path, whole)
        if len(whole) < len(data):
            with path.open("rb+") as file:
                file.truncate(len(whole))
    # A killed process may have left the lock, which is an empty file.
    folder.log(f"{JOURNAL}.lock", lambda data: not data).unlink(missing_ok=True)
    return _storage(path)


def _storage(path: Path) -> JournalStorage:
    # Optuna's default lock is a symbolic link, which Windows reserves for administrators.
    return JournalStorage(JournalFileBackend(str(path), JournalFileOpenLock(str(path))))


def _whole_lines(path: Path, data: bytes) -> bytes:
    """Without the half line that a killed process may have left at the end."""
    *lines, rest = data.split(b"\n")
    faulty = [number for number, line in enumerate(lines, 1) if not _is_entry(line)]
    if not _LINE_START.startswith(rest[: len(_LINE_START)]):
        faulty.append(len(lines) + 1)
    if faulty:
        raise InputError(
            f"{path}, line {faulty[0]}: this is no line of a tuning's journal. The file is "
            f"damaged, or surgbench did not write it. {_WAY_OUT}"
        )
    return data[: len(data) - len(rest)]


def _is_entry(line: bytes) -> bool:
    try:
        return "op_code" in json.loads(line).keys()  # noqa: SIM118 - a list has no keys.
    except (ValueError, AttributeError):
        return False


def _check_studies(path: Path, whole: bytes) -> None:
    with tempfile.TemporaryDirectory(prefix="surgbench-") as scratch:
        copy = Path(scratch, JOURNAL)
        copy.write_bytes(whole)
        try:
            studies = optuna.get_all_study_summaries(_storage(copy), include_best_trial=False)
            records = [
                own.user_attrs["surgbench"] for own in studies if "surgbench" in own.user_attrs
            ]
            is_whole = all({"format", "setup"} <= record.keys() for record in records)
        except Exception:  # Optuna raises whatever a missing or altered line leads to.
            is_whole = False
    if not is_whole:
        raise InputError(f"{path}: the journal is damaged, since its lines disagree. {_WAY_OUT}")
    # Its first line alone is what a kill at the very start leaves.
    if not records and whole.count(b"\n") > 1:
        raise InputError(f"{path}: surgbench did not write this Optuna journal. {_WAY_OUT}")
