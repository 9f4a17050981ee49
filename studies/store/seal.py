"""Reading a bundle: its store, without any of its code, and the seal on its results."""

import hashlib
import json
import shutil
from pathlib import Path
from typing import Any

from surgbench.core import InputError, limits
from surgbench.core.errors import abridge
from surgbench.core.files.archives import Member, visit
from surgbench.studies.store.database import FILE_NAME, Store

SEAL_FILE = "bundle.json"


def is_study(path: Path) -> bool:
    """Whether a path is a study's folder, its store, or a bundle."""
    if path.suffix.lower() == ".zip" and path.is_file():
        names: list[str] = []
        visit(path, lambda member: names.append(member.name), limits.BUNDLE_BYTES)
        return FILE_NAME in names
    return (path / FILE_NAME).is_file() or (path.suffix == ".sqlite" and path.is_file())


def unpack_store(bundle: Path, folder: Path) -> None:
    """The store and its seal alone."""

    def copy(member: Member) -> None:
        if member.name in (FILE_NAME, SEAL_FILE):
            with member.open() as packed, (folder / member.name).open("wb") as file:
                shutil.copyfileobj(packed, file)

    visit(bundle, copy, limits.BUNDLE_BYTES)
    if not (folder / FILE_NAME).is_file():
        raise InputError(f"{bundle}: it has no {FILE_NAME}, so it is not a bundle")


def seal_of(store: Store) -> dict[str, Any]:
    """A digest of each algorithm's stored runs. A replay of a few runs would miss an edit."""
    digests: dict[str, Any] = {}
    for key, text in store.raw_runs():
        digests.setdefault(key.algorithm, hashlib.sha256()).update(
            json.dumps([*key, text]).encode()
        )
    runs = {label: digest.hexdigest() for label, digest in digests.items()}
    return {"format": 1, "sittings": len(store.invocations()), "runs": runs}


def broken_seal(store: Store, home: Path) -> str | None:
    """What has been edited since a bundle was made. A later `run` ends the seal."""
    path = home / SEAL_FILE
    try:
        sealed = json.loads(path.read_bytes())
        if sealed["sittings"] < len(store.invocations()):
            return None
        was, now = dict(sealed["runs"]), seal_of(store)["runs"]
    except (OSError, ValueError, KeyError, TypeError):  # There is none, or the file is the user's.
        return None
    edited = [label or "the bounds" for label in {**was, **now} if was.get(label) != now.get(label)]
    if not edited:
        return None
    return f"The stored results of {abridge(edited)} have been changed since the bundle was made."
