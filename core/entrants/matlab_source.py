"""What the text of a MATLAB file says: its parameters, and the files beside it that it uses."""

import re
from pathlib import Path

from surgbench.core.errors import InputError

_HEAD = re.compile(r"\s*function\b\s*(?:(?:\[[^\]]*]|\w+)\s*=\s*)?\w+\s*(?:\(([^)]*)\))?")


def _code(source: bytes) -> str:
    """Without whole comments and continuation marks. Comments are often in a local encoding."""
    text = source.decode("utf-8-sig", errors="replace").replace("\r\n", "\n").replace("\r", "\n")
    text = re.sub(r"(?ms)^\s*%\{\s*$.*?^\s*%}\s*$", "", text)
    return re.sub(r"\.\.\..*\n", " ", re.sub(r"(?m)^\s*[%#].*", "", text))


def parameters_of(source: bytes, path: Path) -> list[str]:
    if not (head := _HEAD.match(_code(source))):
        raise InputError(
            f"{path.name} is a script, and no function. Name the file that starts with a line such "
            "as: function [score, position] = GWO(N, Max_iter, lb, ub, dim, fobj)"
        )
    names = [name.strip() for name in (head[1] or "").split(",")]
    return [name for name in names if name not in ("", "varargin")]


def has_optional_parameters(source: bytes) -> bool:
    return bool(re.search(r"\b(nargin|exist)\b", _code(source)))


def used_files(path: Path) -> set[Path]:
    """The file, and all in its folder that it names, directly or through another."""
    folder, found, waiting = path.parent, {path}, [path]
    beside = [own for own in [*folder.iterdir(), *folder.glob("private/*")] if own.is_file()]
    while waiting:
        code = _code(waiting.pop().read_bytes())
        words, texts = set(re.findall(r"\w+", code)), re.findall(r"""['"]([\w./\\-]+)""", code)
        for own in set(beside) - found:
            if own.stem in words and own.suffix in (".m", ".p", ".mat", ".mex", ".oct"):
                found.add(own)
                waiting += [own] if own.suffix == ".m" else []
        for text in texts:  # Data, as in load('weights.txt') or ['input_data/shift_' name].
            first, *rest = re.split(r"[/\\]", text.removeprefix("./"))
            if first.strip(".") and (named := folder / first).exists():
                found |= {own for own in (named.rglob("*") if rest else [named]) if own.is_file()}
    return found
