"""A light copy of Matplotlib's own font.

Embedding the whole font's shaping tables is a quarter of a report's time. The copy has the Latin
and Greek letters and the usual signs, and the whole font serves any others.
"""

import contextlib
import functools
import hashlib
import io
from pathlib import Path

import matplotlib
from matplotlib import font_manager

from surgbench.core.files import cache

_WHOLE, _LIGHT = "DejaVu Sans", "surgbench sans"
_LETTERS = [*range(0x20, 0x180), *range(0x391, 0x3CA), *map(ord, "–—…−→≤≥∞")]


@functools.cache
def families() -> list[str]:
    """For `font.family`."""
    for stem, weight in (("DejaVuSans", 400), ("DejaVuSans-Bold", 700)):
        if not (path := _light_font(stem)):
            return [_WHOLE]
        entry = font_manager.FontEntry(str(path), name=_LIGHT, weight=weight, size="scalable")
        font_manager.fontManager.ttflist.append(entry)
    return [_LIGHT, _WHOLE]


def _light_font(stem: str) -> Path | None:
    """A file's name ends with the digest of its contents, so a damaged one is made again."""
    folder, prefix = cache.cache_folder() / "fonts", f"{stem}-{matplotlib.__version__}"

    def path_of(font: bytes) -> Path:
        return folder / f"{prefix}-{hashlib.sha256(font).hexdigest()[:16]}.ttf"

    with contextlib.suppress(OSError):
        for path in folder.glob(f"{prefix}-*.ttf"):
            if path == path_of(path.read_bytes()):
                return path
    font = _subset(Path(matplotlib.get_data_path(), "fonts", "ttf", f"{stem}.ttf"))
    return path_of(font) if cache.write_whole(path_of(font), font) else None


def _subset(source: Path) -> bytes:
    from fontTools import subset

    options = subset.Options(legacy_kern=True, hinting=False, notdef_outline=True, name_IDs=["*"])
    options.drop_tables += ["GSUB", "GPOS", "GDEF", "MATH", "FFTM"]
    subsetter = subset.Subsetter(options)
    subsetter.populate(unicodes=_LETTERS)
    file = io.BytesIO()
    with contextlib.closing(subset.load_font(str(source), options)) as font:
        subsetter.subset(font)
        font.save(file)
    return file.getvalue()
