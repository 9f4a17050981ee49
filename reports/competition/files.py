"""Finding a competition's files in a folder or an archive, and weighing those that are left."""

import json
import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from surgbench.core import InputError
from surgbench.core.errors import abridge, quoted
from surgbench.core.files.archives import Member, visit
from surgbench.reports.competition.matrices import Matrix, read_matrix
from surgbench.reports.wording import count

#: In an export of ours: the year, and where the study departs from the protocol.
FACTS_FILE = "protocol.json"
_ENDING = r"\.(?:txt|csv|dat|tsv|out)"
_PLACE = r"f?(\d+)[_ -]+(?:d[_-]?)?(\d+)d?"
_NAME = re.compile(rf"(.+?)[_ -]+{_PLACE}{_ENDING}", re.IGNORECASE)
#: As in IMODE5_10.dat or gamma5_10_pop_40.txt. The other files must confirm such a reading.
_LOOSE_NAME = re.compile(rf"(.*?[^\W\d_])[_ -]*{_PLACE}(?:[_ -].*)?{_ENDING}", re.IGNORECASE)
_LARGEST_FILE = 1_000_000


class File(NamedTuple):
    algorithm: str
    function: int
    dimension: int


class Found:
    """The files of a folder or an archive."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.matrices: dict[File, Matrix] = {}
        self.paths: dict[File, str] = {}
        self.faults: dict[File, str] = {}
        self.others: list[str] = []
        self.facts: list[dict[str, Any]] = []
        #: The other files that hold a matrix of numbers.
        self._unnamed: dict[str, Matrix] = {}
        visit(path, self._add)
        self._add_loosely_named()
        dimensions = {file.dimension for file in self.matrices}
        if {1, 3, 4} <= dimensions and len({file.function for file in self.matrices}) < len(
            dimensions
        ):
            raise InputError(
                f"{path}: the names seem to give the dimension before the function, as in "
                f"{next(iter(self.paths.values()))}. Name each like NAME_5_10.txt, for function 5 "
                "in 10 dimensions."
            )

    def usual_rows(self) -> int:
        """How many rows most files have."""
        rows = Counter(
            len(own.values) for own in self.matrices.values() if min(own.values.shape) > 0
        )
        if not rows:
            fault = "".join(f" {self.paths[f]}: {why}." for f, why in [*self.faults.items()][:1])
            others = f"{count(len(self.others), 'other file')} ({abridge(self.others, 4)})"
            raise InputError(
                f"{self.path}: no competition file was found. Such a file is named like "
                "jSO_5_10.txt, for function 5 in 10 dimensions, and has a row for each checkpoint "
                f"and a column for each run.{fault} It holds {others}."
            )
        return rows.most_common(1)[0][0]

    def check_nothing_is_lost(self, used: dict[File, Matrix], chosen: Sequence[str]) -> None:
        """Ask if files that were set aside look like the runs of one more algorithm."""
        if chosen:
            return
        entrants = list(dict.fromkeys(file.algorithm for file in used))
        shapes = {own.values.shape for own in used.values()}
        seen = {own.values.tobytes() for own in used.values()}
        strangers = {
            self.paths[file]: own
            for file, own in self.matrices.items()
            if file.algorithm not in entrants
        }
        rows, runs = map(set, zip(*shapes, strict=True))
        alike = [
            name
            for name, own in (self._unnamed | strangers).items()
            if (len(own.values) in rows or own.values.shape[1] in runs)
            and own.holds_checkpoints
            and own.values.tobytes() not in seen
        ]
        if len(alike) >= max(2, len({file[1:] for file in used}) / 2):
            raise InputError(
                f"{self.path}: {count(len(alike), 'file')} look like an algorithm's runs, but "
                f"their names or rows do not fit the others: {abridge(alike, 4)}. To compare them, "
                "name each like NAME_5_10.txt. To leave them out, give "
                f"--algorithms {quoted(','.join(entrants))}."
            )

    def _add(self, member: Member) -> None:
        name = member.name.rpartition("/")[2]
        is_text = re.search(f"{_ENDING}$", name, re.IGNORECASE) or name == FACTS_FILE
        if member.size > _LARGEST_FILE or name.startswith(".") or not is_text:
            self.others.append(member.name)
            return
        with member.open() as opened:
            data = opened.read(_LARGEST_FILE)
        if name == FACTS_FILE:
            self._add_facts(member.name, data)
            return
        named = _NAME.fullmatch(name)
        file = File(named[1], int(named[2]), int(named[3])) if named else None
        try:
            matrix = read_matrix(data)
        except ValueError as cause:
            if file:
                self.paths[file], self.faults[file] = member.name, str(cause)
            else:
                self.others.append(member.name)
            return
        if file:
            self._add_matrix(file, member.name, matrix)
        else:
            self._unnamed[member.name] = matrix
            self.others.append(member.name)

    def _add_matrix(self, file: File, name: str, matrix: Matrix) -> None:
        earlier, self.paths[file] = self.paths.get(file), name
        known = self.matrices.setdefault(file, matrix)
        if not np.array_equal(known.values, matrix.values, equal_nan=True):
            raise InputError(
                f"{earlier} and {name} differ, and both are named as the results of "
                f"{file.algorithm} on one function. If they are of two algorithms, give each "
                "folder as a source of its own. If not, rename or remove one."
            )

    def _add_loosely_named(self) -> None:
        """A new algorithm, whose files name the others' functions and dimensions once each."""
        entrants, places = (
            {file.algorithm for file in self.matrices},
            {f[1:] for f in self.matrices},
        )
        groups: dict[str, list[tuple[File, str]]] = defaultdict(list)
        for path, matrix in self._unnamed.items():
            named = _LOOSE_NAME.fullmatch(path.rpartition("/")[2])
            if named and matrix.holds_checkpoints and named[1] not in entrants:
                groups[named[1]].append((File(named[1], int(named[2]), int(named[3])), path))
        for files in groups.values():
            own = {file[1:] for file, _ in files}
            if len(own) == len(files) > 1 and len(own & places) >= 0.8 * len(own):
                for file, path in files:
                    self._add_matrix(file, path, self._unnamed.pop(path))
                    self.others.remove(path)

    def _add_facts(self, name: str, data: bytes) -> None:
        try:
            facts = json.loads(data)
            budgets = list(map(str, facts["budgets"]))
            self.facts.append({"year": int(facts["year"]), "budgets": budgets})
        except (ValueError, KeyError, TypeError):
            self.others.append(name)
