"""Any program as an algorithm. It speaks lines of text, and we evaluate and count its points."""

import contextlib
import re
import shutil
import tempfile
from pathlib import Path
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import ConfigDict, Field, model_validator
from pymoo.core.problem import Problem

from surgbench.core.budget import Budget, grace_for
from surgbench.core.entrants.entrant import Entrant, Plan
from surgbench.core.entrants.printing import Printed
from surgbench.core.entrants.process import Process, ProgramError
from surgbench.core.errors import InputError, OverTimeError, suggest
from surgbench.core.search.search import Search
from surgbench.core.settings import added
from surgbench.core.traits import Traits

_PLACEHOLDER = re.compile(r"\{\{|}}|\{([A-Za-z_]\w*)}")
_FILES = ("instance", "solution")
_OURS = ("seed", "seconds", *_FILES)
#: What a program is told as its budget if that is in seconds. It fits any language's integer.
_UNLIMITED = 2**31 - 1


class Program(Entrant):
    """A program that reads its bounds, writes points, and reads their values."""

    model_config = ConfigDict(extra="allow")
    #: Where it is on this machine.
    home: ClassVar[Path]

    #: The program and its arguments. `{step}` stands for the setting `step`.
    command: Annotated[list[str], Field(min_length=1)]
    #: What it needs, besides the files that the command names.
    files: list[str] = added([])
    #: The seconds after which a program that writes no line counts as hanging.
    silence: float = added(60.0, gt=0)

    @model_validator(mode="after")
    def _check_placeholders(self) -> Self:
        settings, used = self.model_extra or {}, self._placeholders()
        for name in used - {*settings, *_OURS}:
            raise ValueError(f"the command has {{{name}}}, so write a value such as {name} = 1")
        for name in settings.keys() - used:
            raise ValueError(
                f"'{name}' has no effect, since the command has no {{{name}}}. "
                f"{suggest(name, [*used, *Program.model_fields])}"
            )
        if len(used & {*_FILES}) == 1:
            raise ValueError("a solver's command needs both {instance} and {solution}")
        for name, value in settings.items():
            if name in _OURS or not isinstance(value, bool | int | float | str):
                raise ValueError(f"'{name}' cannot be set to {value!r}")
        return self

    def _placeholders(self) -> set[str]:
        return {name for word in self.command for name in _PLACEHOLDER.findall(word) if name}

    def refuses(self, problem: Problem, budget: Budget) -> str | None:
        if "seconds" in self._placeholders() and not budget.seconds:
            return "its command has {seconds}, so it needs a budget in seconds"
        if "instance" in self._placeholders() and not Traits.of(problem).has_files:
            return (
                'a solver needs a problem with files of its own, such as ihtc with space = "direct"'
            )
        return self.unfit_for(problem)

    def dry_run(self, problem: Problem, budget: Budget) -> Plan:
        with tempfile.TemporaryDirectory() as folder:
            files = {name: Path(folder, name) for name in _FILES}
            self._start({"seed": 0, "seconds": budget.seconds} | files).finish(Printed(), seconds=0)
        return super().dry_run(problem, budget)

    def _start(self, ours: dict[str, Any]) -> Process:
        values = (self.model_extra or {}) | ours

        def filled(found: re.Match[str]) -> str:
            value = values[found[1]] if found[1] else found[0][0]
            return str(value).lower() if isinstance(value, bool) else str(value)

        name, *arguments = (_PLACEHOLDER.sub(filled, word) for word in self.command)
        program = str(self.home / name) if Path(name).name != name else shutil.which(name) or name
        try:
            return Process([program, *arguments], self.home, self.silence)
        except (OSError, ValueError) as error:
            raise InputError(
                f"the command '{name}' cannot start: {getattr(error, 'strerror', error)}. Write a "
                'list such as command = ["./climb", "{step}"]. Its first word is a program on the '
                "PATH, or an executable file's path from the study file's folder."
            ) from None

    def _solve(self, search: Search, printed: Printed) -> None:
        seed = int(search.rng.integers(2**31))
        ours = {"seed": seed, "seconds": _plain(search.budget.seconds)}
        if "instance" in self._placeholders():
            self._solve_from_files(search, printed, ours)
            return
        process = self._start(ours)
        lower, upper = search.encoding.box
        budget = search.budget.evaluations or _UNLIMITED
        try:
            process.send(f"{len(lower)} {budget} {seed}\n".encode() + _line(lower) + _line(upper))
            _serve(process, search, printed)
        finally:
            code = process.finish(printed)
        if search.remaining and (code or not search.evaluations):
            last = printed.last_lines().rpartition("\n")[2][:200]
            raise ProgramError(
                f"{process.name} ended with the exit code {code} after {search.evaluations:,} "
                f"evaluations. {last}"
            )

    def _solve_from_files(self, search: Search, printed: Printed, ours: dict[str, Any]) -> None:
        """The file that it has written when it ends, or when its time is up, is one evaluation."""
        seconds, (name, data) = search.budget.seconds, search.instance_file()
        with tempfile.TemporaryDirectory() as folder:
            instance, solution = Path(folder, name), Path(folder, f"sol_{name}")
            instance.write_bytes(data)
            process = self._start(ours | {"instance": instance, "solution": solution})
            # Half of the grace is left for reading and scoring its file.
            left = (
                seconds * (1 - search.progress) + grace_for(seconds) / 2
                if seconds
                else self.silence
            )
            code = process.finish(printed, left)
            if code is None and seconds:
                search.diagnostics.ran_over = True
                with contextlib.suppress(InputError):  # It was stopped before its file was whole.
                    search.evaluate(search.genome_of_file(solution))
                if not search.evaluations:
                    raise OverTimeError(f"{process.name} wrote no solution within {search.budget}")
            elif code != 0 or not solution.exists():
                how = (
                    f"ended with the exit code {code}"
                    if code is not None
                    else f"ran for `silence` = {left:g} s"
                )
                raise ProgramError(
                    f"{process.name} {how}, and "
                    + ("failed" if solution.exists() else "wrote no solution")
                )
            else:
                search.evaluate(search.genome_of_file(solution))


def _plain(seconds: float | None) -> float | None:
    """Many programs read their seconds as a whole number."""
    return int(seconds) if seconds and seconds == int(seconds) else seconds


def _serve(process: Process, search: Search, printed: Printed) -> None:
    function, length = search.function, search.encoding.length
    while search.remaining and (line := process.receive()):
        if line.startswith(b"#"):
            printed.write(line.decode(errors="replace"))
            continue
        try:
            numbers = np.array(list(map(float, line.split())))
        except ValueError:
            raise _nonsense(process, line, length) from None
        if len(numbers) == length:
            process.send(b"%r\n" % float(function(numbers)))
        elif len(numbers) % length:
            raise _nonsense(process, line, length)
        elif len(numbers):
            process.send(_line(function(numbers.reshape(-1, length))))


def _line(numbers: Any) -> bytes:
    return " ".join(map(repr, numbers.tolist())).encode() + b"\n"


def _nonsense(process: Process, line: bytes, length: int) -> ProgramError:
    return ProgramError(
        f"{process.name} wrote {line.decode(errors='replace').strip()!r:.80}. A line must hold "
        f"points of {length} numbers each, or else start with #."
    )


def program_in(home: Path, name: str) -> type[Program]:
    return type("Program", (Program,), {"name": name, "home": home, "__module__": __name__})
