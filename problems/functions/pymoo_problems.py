"""The problem `pymoo`: its catalogue, a user's class in a file, or an object from a script."""

import pickle
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, ClassVar

from pydantic import Field
from pymoo.core.problem import Problem

from surgbench.core import (
    Episode,
    Frame,
    InputError,
    Instance,
    Metric,
    Optimise,
    ProblemPlugin,
    hookimpl,
)
from surgbench.core.chance import building, study_seed
from surgbench.core.errors import suggest
from surgbench.core.files.text import locate, read_text
from surgbench.core.fingerprint import fingerprint
from surgbench.core.noise import final_value
from surgbench.core.objects import code_of_object, pickled
from surgbench.core.registry import PluginFile
from surgbench.core.settings import added
from surgbench.core.spaces.inference import check_outputs, space_of
from surgbench.problems.functions.catalogue import from_catalogue, true_front
from surgbench.problems.references import split_reference


class PymooInstance(Instance):
    """How to make a problem. Of an object, only the digests in `code` are stored."""

    target: str = ""
    arguments: dict[str, Any] = Field(default_factory=dict)
    space: str | None = None
    #: The text of a user's file, which workers run.
    source: str = ""
    code: dict[str, str] = Field(default_factory=dict)
    optimum: float | None = None
    #: With several objectives.
    frame: Frame | None = added(None)

    def problem(self) -> Any:
        """A new object each time, so that no run sees another's state."""
        with building(study_seed(), self.name):
            made = self._made()
        if not isinstance(made, Problem):
            raise InputError(f"it is a {type(made).__name__}, and no pymoo Problem")
        if self.space:
            made.encoding = space_of(made, self.space)
        made.known_optimum = self.optimum
        if self.frame:
            made.frame = self.frame
        return made

    def module(self) -> Any:
        path = f"<the file of {self.target}>"
        return PluginFile(path, self.source.encode(), seed=study_seed()).load()

    def _made(self) -> Any:
        if self._attachment:
            return pickle.loads(self._attachment)  # Pickled a moment ago by `adopt`.
        if self.source:
            return getattr(self.module(), self.target)(**self.arguments)
        return from_catalogue(self.target, self.arguments)


class Pymoo(ProblemPlugin[PymooInstance]):
    """Any pymoo problem: from its catalogue, such as "rastrigin n_var=10", or "mine.py:Beam"."""

    name = "pymoo"
    instance_type = PymooInstance
    objective = "value"
    metrics: ClassVar[Mapping[str, Metric]] = {
        "value": Metric(label="objective value"),
        "gap_to_optimum": Metric(label="error"),
    }

    def load(self, reference: str, folder: Path) -> Sequence[PymooInstance]:
        target, arguments = split_reference(reference)
        own: dict[str, Any] = {
            key: arguments.pop(key) for key in ("space", "optimum") if key in arguments
        }
        scale: dict[str, Any] = {k: arguments.pop(k) for k in ("ideal", "nadir") if k in arguments}
        if scale:
            own["frame"] = Frame.parse(scale, f"'{reference}'")
        data: dict[str, Any] = {
            "name": " ".join(reference.split()),
            "target": target,
            "arguments": arguments,
            **own,
        }
        file, mark, name = target.rpartition(":")
        if mark or target.endswith(".py"):
            if not file.endswith(".py"):
                raise InputError(f"'{reference}': a class in a file is written as FILE.py:CLASS")
            label = " ".join(reference.strip().removeprefix(file + mark).split())
            data |= {"name": label, "target": name, "source": read_text(locate(file, folder))}
        return [self._examined(PymooInstance.parse(data, f"'{reference}'"), reference)]

    def adopt(self, problem: Any, name: str) -> PymooInstance:
        instance = PymooInstance(name=name, code=code_of_object(problem))
        instance._attachment = pickled(problem)
        return self._examined(instance, name)

    def _examined(self, instance: PymooInstance, where: str) -> PymooInstance:
        """With its optimum or its frame, once it has been made and tried."""
        found: dict[str, Any] = {}
        try:
            if instance.source:
                module = instance.module()
                if instance.target not in vars(module):
                    raise InputError(
                        f"the file has no '{instance.target}'. "
                        f"{suggest(instance.target, vars(module))}"
                    )
                found["code"] = fingerprint(module.__name__, loaded=False)
            problem = instance.problem()
            check_outputs(problem, space_of(problem))
            if problem.n_obj > 1 or instance.frame:
                found["frame"] = _frame_of(problem, instance.frame)
        except (Exception, SystemExit) as error:
            kind = "" if isinstance(error, InputError) else f"{type(error).__name__}: "
            raise InputError(f"'{where}': {kind}{error}") from error
        if (
            problem.n_obj == 1
            and instance.optimum is None
            and (front := true_front(problem)) is not None
        ):
            found["optimum"] = float(front.min())
        return instance.model_copy(update=found)

    def objective_of(self, instance: PymooInstance) -> str:
        return "hypervolume" if instance.frame else self.objective

    def posed(self, instances: Sequence[PymooInstance]) -> Iterator[tuple[PymooInstance, Any]]:
        return ((instance, instance.problem()) for instance in instances)

    def episode(self, instance: PymooInstance, replication: int, optimise: Optimise) -> Episode:
        problem = instance.problem()
        best = optimise(problem)
        if (
            instance.source
            and fingerprint(instance.module().__name__, loaded=True) != instance.code
        ):
            raise RuntimeError(f"this worker has another version of what {instance.name} imports")
        if instance.frame:
            return Episode({})  # The referee measures a front.
        value = final_value(problem, best)
        gap = {} if instance.optimum is None else {"gap_to_optimum": value - instance.optimum}
        return Episode({"value": value, **gap})


def _frame_of(problem: Any, stated: Frame | None) -> Frame:
    if stated and len(stated.ideal) != problem.n_obj:
        raise InputError(f"ideal and nadir need a value for each of {problem.n_obj} objectives")
    if stated and problem.n_obj == 1:
        raise InputError("ideal and nadir are for a problem with several objectives")
    known = None if (front := true_front(problem)) is None else Frame.of_front(front)
    if stated:
        return stated.model_copy(update={"front": known.front if known else ()})
    return known or getattr(problem, "frame", None) or Frame.of_sample(problem)


@hookimpl
def surgbench_problems() -> list[type[ProblemPlugin[Any]]]:
    return [Pymoo]
