"""Flow-shop instances by name, or from files in Taillard's and OR-Library's layouts."""

import re
from collections import deque
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Literal, NamedTuple

from surgbench.core import InputError, limits
from surgbench.core.errors import suggest
from surgbench.core.files.text import locate, read_text
from surgbench.problems.flowshop.instance import FlowShopInstance
from surgbench.problems.flowshop.taillard import listings, taillard

# Proven permutation optima of three OR-Library instances (Carlier 1978), with their sizes.
_ORLIB_OPTIMA = {("car6", 8, 9): 8505, ("car7", 7, 7): 6590, ("car8", 8, 8): 8366}
Rows = Literal["jobs", "machines"]
_NUMBER = r"-?\d+(\.\d+)?"


class _Line(NamedTuple):
    number: int
    values: list[float]
    title: str  # The last "instance NAME" above it.


def load_instances(
    reference: str, folder: Path = Path(), rows: Rows | None = None
) -> list[FlowShopInstance]:
    """`ta001`, a range `ta001..ta030`, a file, or one instance of a file: `flowshop1.txt#car6`.

    `rows` says what a row of a square matrix is, where nothing else does.
    """
    if span := re.fullmatch(r"ta(\d{3})\.\.ta(\d{3})", reference):
        if span[1] > span[2]:
            raise InputError(f"the range '{reference}' runs backwards")
        return [taillard(f"ta{number:03}") for number in range(int(span[1]), int(span[2]) + 1)]
    source, _, wanted = reference.partition("#")
    path = locate(source, folder)
    if reference in listings() or not (path.suffix or path.exists()):
        return [taillard(reference)]
    found = read_instances(path, rows)
    names = [instance.name for instance in found]
    if wanted and wanted not in names:
        raise InputError(f"{path}: no instance '{wanted}'. {suggest(wanted, names)}")
    return [instance for instance in found if wanted in ("", instance.name)]


def read_instances(path: Path, rows: Rows | None = None) -> list[FlowShopInstance]:
    """Every instance of a file. Each starts with a line `jobs machines [seed upper lower]`."""
    lines, blocks = deque(_numeric_lines(path)), []
    while lines:
        header = lines.popleft()
        blocks.append((header, _read_times(path, header, lines, rows)))
    if not blocks:
        raise InputError(f"{path}: no line gives the numbers of jobs and machines")
    instances = []
    for count, (header, times) in enumerate(blocks, 1):
        name = header.title or (path.stem if len(blocks) == 1 else f"{path.stem}-{count}")
        shape = len(times), len(times[0])
        stated = header.values[3] if len(header.values) == 5 else None
        data = {"name": name, "times": times}
        known = _ORLIB_OPTIMA.get((name, *shape), stated) or None
        instance = FlowShopInstance.parse(
            {**data, "best_known": known}, f"{path}, line {header.number}"
        )
        # A file of Taillard's own gets his names and today's best-known values.
        seeded = (*shape, *header.values[2:3])
        twins = (taillard(key) for key, listing in listings().items() if listing[:3] == seeded)
        instances.append(next((twin for twin in twins if twin.times == instance.times), instance))
    return instances


def _numeric_lines(path: Path) -> Iterator[_Line]:
    title = ""
    for number, line in enumerate(read_text(path).split("\n"), 1):
        words = re.split(r"[\s;]+|,\s*", line.partition("#")[0].strip().strip(",;"))
        if named := re.fullmatch(r"\s*instance\s+(\S+)\s*", line, re.IGNORECASE):
            title = named[1]
        odd = [word for word in words if not re.fullmatch(_NUMBER, word)]
        if not odd:
            yield _Line(number, [float(word) for word in words], title)
        elif len(odd) < len(words) / 2:
            raise InputError(f"{path}, line {number}: '{odd[0]}' is not a number")


def _read_times(
    path: Path, header: _Line, lines: deque[_Line], stated: Rows | None
) -> list[list[float]]:
    place = f"{path}, line {header.number}"
    if len(header.values) not in (2, 3, 5) or any(value % 1 for value in header.values[:2]):
        raise InputError(f"{place}: expected the numbers of jobs and machines")
    jobs, machines = map(int, header.values[:2])
    if not (1 <= jobs <= limits.CASES and 1 <= machines <= limits.STAGES):
        raise InputError(
            f"{place}: give 1 to {limits.CASES:,} jobs and 1 to {limits.STAGES} machines"
        )
    ahead = [line.values for line in islice(lines, jobs)]
    numbering = [list(range(first, first + machines)) for first in (0, 1)]
    pairs = [row[::2] in numbering and len(row) == 2 * machines for row in ahead]
    # A machine's row of twice as many jobs may happen to start as a job's pairs do.
    paired = any(pairs[:1]) and (jobs != 2 * machines or (all(pairs) and len(pairs) == jobs))
    by_job = paired or (
        stated == "jobs" if stated else any(len(r) == machines != jobs for r in ahead[:1])
    )
    rows: list[list[float]] = []
    while len(rows) < (jobs if by_job else machines):
        if not lines:
            raise InputError(f"{place}: the file ends after {len(rows)} rows of this instance")
        number, values, _ = lines.popleft()
        if paired:
            first = int(ahead[0][0])
            fits = len(values) == 2 * machines and values[::2] == numbering[first]
            wanted = f"machines {first} to {first + machines - 1}, each with a time"
        else:
            fits, wanted = (
                len(values) == len(ahead[0]) == (machines if by_job else jobs),
                f"{machines if by_job else jobs} times",
            )
        if not fits or min(values) < 0:
            raise InputError(f"{path}, line {number}: expected {wanted}, none negative")
        rows.append(values[1::2] if paired else values)
    columns = [list(job) for job in zip(*rows, strict=True)]
    # A seed in the header is Taillard's layout, which has a row a machine.
    if jobs == machines and not (paired or stated or len(header.values) > 2 or rows == columns):
        for name in (
            name for name, listing in listings().items() if listing[:2] == (jobs, machines)
        ):
            if (known := list(map(list, taillard(name).times))) in (rows, columns):
                return known
        raise InputError(
            f"{place}: with {jobs} jobs and {machines} machines, "
            "a row could be a job or a machine. "
            'Add rows = "jobs" or rows = "machines" under [problem].'
        )
    return rows if by_job else columns
