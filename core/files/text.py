"""From a path to text or TOML, whatever the encoding."""

import codecs
import contextlib
import logging
import os
import re
import tomllib
import unicodedata
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from surgbench.core import limits
from surgbench.core.errors import InputError, suggest
from surgbench.core.files.inputs import note_input

#: Carries every assumption made about a file, and everything left out of one.
notes = logging.getLogger("surgbench")

# A code page is guessed from so much, since the guess costs many times the memory.
_SAMPLE_BYTES = 1_000_000
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = [
    *(f"cp{page}" for page in range(1250, 1258)),
    "cp932",
    "cp949",
    "gb18030",
    "mac_roman",
]


def read_bytes(path: Path) -> bytes:
    """A file's contents, or an `InputError` if it is missing, unreadable or too large."""
    try:
        if path.is_dir():
            raise InputError(f"{path}: this is a folder, not a file")
        with path.open("rb") as file:
            data = file.read(limits.FILE_BYTES + 1)
        note_input(path)
    except FileNotFoundError:
        siblings = [sibling.name for sibling in path.parent.glob(f"*{path.suffix}")]
        hint = f" {suggest(path.name, siblings)}" if siblings else ""
        raise InputError(f"{path}: no such file.{hint}") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    if len(data) > limits.FILE_BYTES:
        raise InputError(f"{path}: larger than the limit of {limits.FILE_BYTES // 10**6} MB")
    return data


def decode(data: bytes, path: Path, encoding: str | None = None) -> str:
    """Text with plain line ends and composed accents. A guessed code page is announced."""
    encoding = encoding or _encoding_of(data, path)
    try:
        text = data.decode(encoding)
    except LookupError:
        raise InputError(f"{path}: unknown encoding '{encoding}'") from None
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}, line {line}: not valid {encoding} text") from None
    if "\0" in text:
        raise InputError(f"{path}: this is not a text file")
    text = text.lstrip("\ufeff").rstrip("\x1a")
    if "\r\r\n" in text:
        text = re.sub(r"\r+\n", "\n", text)
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    if not text or text.isspace():
        raise InputError(f"{path}: the file is empty")
    return unicodedata.normalize("NFC", text)


def read_text(path: Path) -> str:
    """A text file, decoded."""
    return decode(read_bytes(path), path)


def read_toml(path: Path) -> dict[str, Any]:
    """A TOML file; a syntax error names its line."""
    text = read_text(path)
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError(f"{path}: not valid TOML: nested too deeply") from None
    except tomllib.TOMLDecodeError as error:
        found = re.search(r"line (\d+)", str(error))
        line = text.split("\n")[int(found[1]) - 1] if found else ""
        raise InputError(f"{path}: not valid TOML: {error}{_toml_hint(line)}") from None


def locate(reference: str, folder: Path) -> Path:
    """A path written in a file, with either kind of slash, relative to `folder`."""
    return folder / Path(reference.replace("\\", "/")).expanduser()


def relative_path(path: Path, folder: Path) -> str:
    """A path as a file in `folder` should name it."""
    try:
        return Path(os.path.relpath(path.resolve(), folder.resolve())).as_posix()
    except ValueError:  # Another drive.
        return path.resolve().as_posix()


def _toml_hint(line: str) -> str:
    for pattern, hint in (
        (r"[“”‘’]", 'Use straight quotes (").'),
        (r"\\", "Write paths with / or in single quotes."),
        (r"=\s*\d+,\d", "Write numbers with a decimal point and no thousands separator."),
        ("\xa0", "Replace the non-breaking space with a plain one."),
    ):
        if re.search(pattern, line):
            return f". {hint}"
    return ""


def _encoding_of(data: bytes, path: Path) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[:400:2].count(0), data[1:400:2].count(0)
    if max(even, odd) > len(data[:400]) // 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    try:
        data.decode("utf-8")
    except UnicodeDecodeError as error:
        end = data.find(b"\n", error.start + _SAMPLE_BYTES)
        return _guess_code_page(data if end < 0 else data[:end], path)
    return "utf-8"


def _guess_code_page(data: bytes, path: Path) -> str:
    if b"\0" in data:
        raise InputError(f"{path}: this is not a text file")
    foreign = {n: line for n, line in enumerate(data.splitlines(), 1) if not line.isascii()}
    broken = [n for n, line in foreign.items() if line.decode(errors="ignore").encode() != line]
    as_utf8 = data.decode(errors="replace")
    faults = as_utf8.count("\ufffd")
    whole = len(re.findall(r"[^\x00-\x7f]", as_utf8)) - faults
    if len(broken) <= len(foreign) / 2 or whole > 3 * faults:
        raise InputError(f"{path}, line {broken[0]}: the file mixes UTF-8 with another encoding")
    # Statistics cannot tell Latin code pages apart on a few accents; Western is the likeliest.
    encoding = "cp1252"
    if re.search(rb"[\x80-\xff]{4}|[\x81\x8d\x8f\x90\x9d]", data):
        import charset_normalizer

        best = charset_normalizer.from_bytes(data, cp_isolation=_CODE_PAGES).best()
        if best is None:
            raise InputError(f"{path}: unknown encoding. Save it as UTF-8, or give --encoding.")
        encoding = best.encoding
    sample = foreign[broken[0]].decode(encoding, errors="replace")[:60]
    notes.warning(
        f"{path}: not UTF-8, so read as {encoding}: {sample!r}. "
        "If that looks wrong, save it as UTF-8 or give --encoding."
    )
    return encoding


@contextlib.contextmanager
def quiet_notes() -> Iterator[None]:
    """For a second reading of a file, whose notes the first has given."""

    def silence(_: logging.LogRecord) -> bool:
        return False

    notes.addFilter(silence)
    try:
        yield
    finally:
        notes.removeFilter(silence)
