"""Compiled code and fonts that are kept between commands. The cache can only ever cost time.

Each entry carries its own digest, so a damaged one is made again. A write that fails is skipped.
"""

import contextlib
import functools
import hashlib
import os
import re
import time
import uuid
from collections.abc import Iterator
from pathlib import Path

import filelock
import platformdirs

_STATES_KEPT = 3
_SECONDS_KEPT = 30 * 24 * 3600
_DIGEST_BYTES = 32
_SECONDS_TO_WAIT = 60
# Only files with such names, in folders with such names, are ever removed. The second form of
# each is that of earlier releases.
_STATE = re.compile(r"code/[^/]*-[0-9a-f]{16}/[0-9a-f]{16}|[0-9a-f]{8}-[0-9a-f]{8}")
_ENTRY = re.compile(r".*[0-9a-f]{32}\.(compiled|draft|lock)|.*\.py\d+(\.\d+\.nbc|\.nbi)")


def cache_folder() -> Path:
    """`SURGBENCH_CACHE`, or else the user's cache folder."""
    return Path(os.environ.get("SURGBENCH_CACHE") or platformdirs.user_cache_dir("surgbench"))


def load(path: Path) -> bytes | None:
    """What `save` wrote, if it is there and whole."""
    try:
        stored = path.read_bytes()
    except OSError:
        return None
    digest, data = stored[:_DIGEST_BYTES], stored[_DIGEST_BYTES:]
    return data if hashlib.sha256(data).digest() == digest else None


def save(path: Path, data: bytes) -> None:
    write_whole(path, hashlib.sha256(data).digest() + data)


def write_whole(path: Path, data: bytes) -> bool:
    """Write a file so that no other process sees a part of it. False if that was not possible."""
    draft = path.with_name(f"{uuid.uuid4().hex}.draft")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        draft.write_bytes(data)
        draft.replace(path)
    except OSError:
        with contextlib.suppress(OSError):
            draft.unlink()
        return False
    return True


@contextlib.contextmanager
def turn_at(lock_file: Path) -> Iterator[None]:
    """Wait while another process makes the same entry, so that it is made once."""
    with contextlib.ExitStack() as held:
        with contextlib.suppress(OSError, NotImplementedError):  # Unwritable, or held too long.
            held.enter_context(_lock(lock_file).acquire(_SECONDS_TO_WAIT, poll_interval=0.01))
        yield


@functools.cache
def _lock(file: Path) -> filelock.BaseFileLock:
    """A process has one lock for a file, so it never waits for itself."""
    return filelock.FileLock(file, thread_local=False)


def use_state(folder: Path) -> None:
    """Mark the folder of one state of a module's code as used. A new state pushes old ones out."""
    with contextlib.suppress(OSError):
        is_new = not folder.exists()
        folder.mkdir(parents=True, exist_ok=True)
        os.utime(folder)
        if is_new:
            _prune(folder)


def _prune(newest: Path) -> None:
    """Keep a module's last few states, and nothing that has gone unused for a month."""
    root = cache_folder()
    used = {
        state: state.stat().st_mtime
        for state in [*root.glob("code/*/*"), *root.glob("*-*")]
        if _STATE.fullmatch(state.relative_to(root).as_posix()) and not state.is_symlink()
    }
    siblings = sorted(
        (state for state in used if state.parent == newest.parent), key=used.__getitem__
    )
    unused = [state for state in used if time.time() - used[state] > _SECONDS_KEPT]
    for state in {*siblings[:-_STATES_KEPT], *unused} - {newest}:
        _remove_entries(state)
        if state.parent != root:
            _remove_if_empty(state.parent)


def _remove_entries(state: Path) -> None:
    for folder, _, names in os.walk(state, topdown=False):
        for name in filter(_ENTRY.fullmatch, names):
            Path(folder, name).unlink(missing_ok=True)
        _remove_if_empty(Path(folder))


def _remove_if_empty(folder: Path) -> None:
    with contextlib.suppress(OSError):
        folder.rmdir()
