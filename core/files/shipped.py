"""A user's files on their way to a worker that lacks them."""

import atexit
import shutil
import tempfile
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

# These files go with every task. Larger files must be on the workers already.
_MOST_BYTES = 5_000_000
#: Where a folder of another machine has been unpacked here.
_moved: dict[Path, Path] = {}


@dataclass(frozen=True)
class ShippedFiles:
    """A user's file, and the files that it needs, by their paths from the folder above its own."""

    file: str
    files: tuple[tuple[str, bytes], ...] = ()

    @classmethod
    def of(cls, file: Path, paths: Iterable[Path]) -> "ShippedFiles":
        files, size = [], 0
        for path in sorted(paths, key=lambda path: (path.stat().st_size, path)):
            size += path.stat().st_size
            if size <= _MOST_BYTES:
                files.append((path.relative_to(file.parent.parent).as_posix(), path.read_bytes()))
        return cls(str(file), tuple(files))

    def unpack(self) -> None:
        """On a machine that lacks the folder, give it a temporary place."""
        folder = Path(self.file).parent
        if folder.is_dir():
            return
        if folder not in _moved:
            root = Path(tempfile.mkdtemp(prefix="surgbench-"))
            atexit.register(shutil.rmtree, root, ignore_errors=True)
            _moved[folder] = root / folder.parent.name / folder.name
            _moved[folder].mkdir(parents=True)
        for name, data in self.files:
            if not (path := _moved[folder].parent / name).exists():
                path.parent.mkdir(parents=True, exist_ok=True)
                path.write_bytes(data)
                path.chmod(mode_for(data))


def mode_for(data: bytes) -> int:
    """A script or a compiled program must stay executable on its way."""
    return 0o755 if data.startswith((b"#!", b"\x7fELF", b"\xcf\xfa\xed\xfe")) else 0o644


def located(path: Path) -> Path:
    """Where a user's file is on this machine."""
    return _moved.get(path.parent, path.parent) / path.name
