"""A MATLAB function as an algorithm. It runs in GNU Octave, and calls back for each evaluation."""

import re
import shutil
import threading
import weakref
from pathlib import Path
from typing import Any, ClassVar, Literal

import numpy as np
from pymoo.core.problem import Problem

from surgbench.core.algorithm import Algorithm
from surgbench.core.arrays import Floats
from surgbench.core.budget import Budget
from surgbench.core.entrants import matlab_source
from surgbench.core.entrants.dry_run import Call, Form
from surgbench.core.entrants.entrant import FunctionEntrant, Plan
from surgbench.core.entrants.printing import Printed
from surgbench.core.entrants.process import Process, ProgramError
from surgbench.core.entrants.roles import Parameter
from surgbench.core.errors import BudgetSpent, InputError, InvalidGenomeError
from surgbench.core.jit.clock import untimed
from surgbench.core.settings import added

_BRIDGE = Path(__file__).with_name("octave")
#: The bridge's lines start with it. All else on the output is what the function printed.
_MARK = b"\x1e"
# The kinds of argument, as `surgbench_bridge.m` reads them.
_OBJECTIVE, _MATRIX, _TEXT, _LOGICAL, _STRUCT = range(5)
_STOP = b"0 0\n"
_MOST_REFUSALS = 100
#: Octave's packages by the start of their functions' names.
_PACKAGES = {
    "statistics": r".*(rnd|pdf|cdf|inv)|kmeans|pdist2?|squareform|lhs.*|.*sample|pca|fit.*|zscore",
    "optim": "fmincon|lsq.*|quadprog|linprog",
    "signal": "butter|findpeaks|xcorr",
}

_running = threading.local()


class MatlabFunction(FunctionEntrant):
    """Calls a MATLAB function once, in a process that serves all of a worker's runs."""

    _forms: ClassVar[list[Form]] = ["arrays", "numbers"]
    _path: ClassVar[Path]

    #: Octave's or MATLAB's program, if it is not `octave-cli` on the PATH.
    interpreter: str | None = added(None)
    #: How a square matrix holds its points, if no other call shows that.
    points: Literal["rows", "columns"] | None = added(None)
    #: The seconds after which a function that evaluates nothing counts as hanging.
    silence: float = added(300.0, gt=0)

    def dry_run(self, problem: Problem, budget: Budget) -> Plan:
        _interpreter(self.interpreter)
        return super().dry_run(problem, budget)

    def _call(self, values: dict[str, Any], call: Call) -> None:
        process = _interpreter(self.interpreter)
        process.silence = self.silence
        if self.points:
            call.by_columns = self.points == "columns"
        arguments = [values.get(own.name) for own in self._parameters]
        while arguments[-1] is None:
            arguments.pop()
        head = [*_encoded(str(self._path.parent)), *_encoded(self._path.stem)]
        numbers = [*head, int(call.rng.integers(2**31)), len(arguments)]
        numbers += [number for argument in arguments for number in _encoded(argument)]
        process.send(_line([len(numbers), *numbers]))
        try:
            message = _serve(process, call)
        except BaseException:
            if not getattr(_running, "is_idle", False):
                _stop(call.printed)
            raise
        process.copy_errors(call.printed)
        if message:
            raise ProgramError(_explained(message))


def _interpreter(name: str | None) -> Process:
    if getattr(_running, "process", None):
        if _running.name == name and _running.process.is_running:
            return _running.process  # type: ignore[no-any-return]
        _stop(Printed())
    found = (shutil.which(own) for own in ([name] if name else ["octave-cli", "octave"]))
    if not (program := next(filter(None, found), None)):
        raise InputError(
            f"a MATLAB file needs GNU Octave, and {name or 'octave-cli'} was not found. Install it "
            "with `apt install octave` or `brew install octave`, or from octave.org. If it is not "
            'on the PATH, write interpreter = "PATH/TO/octave-cli".'
        )
    flags = ["--quiet", "--norc", "--no-history", "--no-window-system", "--eval"]
    if "matlab" in Path(program).name.lower():
        flags = ["-batch"]
    with untimed():
        process = Process([str(Path(program).absolute()), *flags, "surgbench_bridge"], _BRIDGE, 120)
        _running.process, _running.name = process, name
        weakref.finalize(threading.current_thread(), _finish_if_running, process)
        while _MARK not in (line := process.receive()):
            if not line:
                _stop(printed := Printed())
                raise InputError(f"{program} did not start. {printed.last_lines()}")
    return process


def _finish_if_running(process: Process) -> None:
    if process.is_running:
        process.finish(Printed(), seconds=0)


def _stop(printed: Printed) -> None:
    process, _running.process = _running.process, None
    process.finish(printed, seconds=0)


def _serve(process: Process, call: Call) -> str:
    """Answer its calls until it returns. Gives its error's message, if it has one."""
    _running.is_idle, raised, refusals = False, None, 0
    while refusals < _MOST_REFUSALS:
        printed, mark, request = (line := process.receive()).partition(_MARK)
        if not line:
            raise ProgramError(f"{process.name} ended in the middle of the run")
        if printed:
            call.printed.write(printed.decode(errors="replace"))
        if not mark:
            continue
        if request.startswith(b"end"):
            _running.is_idle = True
            break
        try:
            if not raised:
                process.send(_answer(request, call))
                continue
        except (Exception, BudgetSpent) as error:
            raised = error
        refusals += 1  # The function may catch our error and go on.
        process.send(_STOP)
    if raised:
        raise raised
    return request.removeprefix(b"end").decode(errors="replace").strip()


def _answer(request: bytes, call: Call) -> bytes:
    """The values of the points in a matrix. They are its rows or its columns."""
    numbers, length = np.array(list(map(float, request.split()))), len(call.lower)
    rows, columns, data = int(numbers[0]), int(numbers[1]), numbers[2:]
    if len(data) == length and 1 in (rows, columns):
        call.by_columns = call.by_columns or rows > 1
        return b"1 1 %r\n" % float(call.function(data))
    if length not in (rows, columns) or not len(data):
        raise InvalidGenomeError(
            f"a point has {length} variables here, and not {rows} by {columns}"
        )
    if rows != columns:
        call.by_columns = rows == length
    elif call.by_columns is None:
        raise InvalidGenomeError(
            'it gives only square matrices of points. Write points = "rows" or points = "columns"'
        )
    points: Floats = data.reshape(columns, rows)
    values = call.function(np.ascontiguousarray(points if call.by_columns else points.T))
    return _line([*((1, columns) if call.by_columns else (rows, 1)), *values.tolist()])


def _encoded(value: Any) -> list[float]:
    """As numbers alone, so that no setting and no path can become code."""
    if callable(value):
        return [_OBJECTIVE]
    if isinstance(value, bool):
        return [_LOGICAL, int(value)]
    if isinstance(value, str):
        return [_TEXT, len(value.encode()), *value.encode()]
    if isinstance(value, dict):
        fields = (number for pair in value.items() for own in pair for number in _encoded(own))
        return [_STRUCT, len(value), *fields]
    try:
        matrix = np.array([] if value is None else value, dtype=float, ndmin=2)
    except (TypeError, ValueError):
        raise InputError(
            f"MATLAB takes numbers, lists of numbers, texts and tables, not {value}"
        ) from None
    return [_MATRIX, *matrix.shape, *matrix.T.ravel().tolist()]


def _line(numbers: list[float]) -> bytes:
    return " ".join(map(repr, numbers)).encode() + b"\n"


def _explained(message: str) -> str:
    message = " ".join(message.split())
    if missing := re.search(r"'(\w+)' undefined|[Tt]he '(\w+)' function", message):
        name = missing[1] or missing[2]
        package = next((own for own, names in _PACKAGES.items() if re.fullmatch(names, name)), "")
        if stated := re.search(r"belongs to the (\w+) package", message):
            package = stated[1]
        message = message.partition(" The '")[0]
        if package:
            return (
                f"{message}. It is in Octave's package {package}. Install that with "
                f"`apt install octave-{package}`, or in Octave with `pkg install -forge {package}`."
            )
        return f"{message}. If it is a function, put a file {name}.m beside the algorithm's."
    return message


def matlab_algorithm(path: Path, source: bytes, name: str) -> type[Algorithm]:
    names = matlab_source.parameters_of(source, path)
    # What follows the usual parameters may be left out, if the function looks for that.
    optional = names[6:] if matlab_source.has_optional_parameters(source) else []
    parameters = [Parameter(own, own not in (*optional, "~")) for own in names]
    types = {own: Any for own in names if own != "~" and MatlabFunction._is_free(own)}
    made = MatlabFunction._subclass(name, parameters, types)
    made._path, made.__doc__ = path, f"The MATLAB function {path.stem}."
    return made
