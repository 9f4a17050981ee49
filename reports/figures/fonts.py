"""A light copy of Matplotlib's own font.

Embedding the whole font's shaping tables is a quarter of a report's time. The copy has the Latin
and Greek letters and the usual signs, and the whole font serves any others.
"""

import contextlib
import functools
import uuid
from pathlib import Path

import matplotlib
from matplotlib import font_manager

from surgbench.core.cache import cache_folder

_WHOLE, _LIGHT = "DejaVu Sans", "surgbench sans"
_LETTERS = [*range(0x20, 0x180), *range(0x391, 0x3CA), *map(ord, "–—…−→≤≥∞")]


@functools.cache
def families() -> list[str]:
    """For `font.family`."""
    with contextlib.suppress(OSError):  # Nowhere to write.
        for stem, weight in (("DejaVuSans", 400), ("DejaVuSans-Bold", 700)):
            path = cache_folder() / "fonts" / f"{stem}-{matplotlib.__version__}-unhinted.ttf"
            if not path.exists():
                _write_light(Path(matplotlib.get_data_path(), "fonts", "ttf", f"{stem}.ttf"), path)
            entry = font_manager.FontEntry(str(path), name=_LIGHT, weight=weight, size="scalable")
            font_manager.fontManager.ttflist.append(entry)
        return [_LIGHT, _WHOLE]
    return [_WHOLE]


def _write_light(source: Path, target: Path) -> None:
    from fontTools import subset

    options = subset.Options(legacy_kern=True, hinting=False, notdef_outline=True, name_IDs=["*"])
    options.drop_tables += ["GSUB", "GPOS", "GDEF", "MATH", "FFTM"]
    subsetter = subset.Subsetter(options)
    subsetter.populate(unicodes=_LETTERS)
    target.parent.mkdir(parents=True, exist_ok=True)
    partial = target.with_suffix(f".{uuid.uuid4().hex}")
    with contextlib.closing(subset.load_font(str(source), options)) as font:
        subsetter.subset(font)
        font.save(partial)
    partial.replace(target)
