"""The problem `pymoo`: its catalogue, a user's class in a file, or an object from a script."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, ClassVar

from pymoo.core.problem import Problem

from surgbench.core import Episode, Frame, InputError, Metric, Optimise, ProblemPlugin, hookimpl
from surgbench.core.files.shipped import ShippedFiles
from surgbench.core.files.text import locate, read_text
from surgbench.core.fingerprint import fingerprint
from surgbench.core.loading import user_files
from surgbench.core.loading.pickling import code_of_object, pickled
from surgbench.core.spaces.inference import check_outputs, space_of
from surgbench.problems.functions.best_solution import described_solution
from surgbench.problems.functions.claims import checked_front
from surgbench.problems.functions.pymoo_instance import PymooInstance
from surgbench.problems.references import split_reference

__all__ = ["Pymoo", "PymooInstance"]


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
        return [self.load_as(reference, folder, "")]

    def load_as(self, reference: str, folder: Path, label: str) -> PymooInstance:
        """The name seeds what the problem draws, so it is given before the problem is tried."""
        target, arguments = split_reference(reference)
        own: dict[str, Any] = {
            key: arguments.pop(key) for key in ("space", "optimum", "repair") if key in arguments
        }
        scale: dict[str, Any] = {k: arguments.pop(k) for k in ("ideal", "nadir") if k in arguments}
        if scale:
            own["frame"] = Frame.parse(scale, f"'{reference}'")
        data: dict[str, Any] = {
            "name": label or " ".join(reference.split()),
            "label": label or None,
            "target": target,
            "arguments": arguments,
            **own,
        }
        file, mark, name = target.rpartition(":")
        if not mark and not target.endswith(".py"):
            return self._examined(PymooInstance.parse(data, f"'{reference}'"), reference)
        if not file.endswith(".py"):
            raise InputError(f"'{reference}': a class in a file is written as FILE.py:CLASS")
        label = label or " ".join(reference.strip().removeprefix(file + mark).split())
        path = locate(file, folder).resolve()
        data |= {"name": label, "target": name, "source": read_text(path)}
        instance = PymooInstance.parse(data, f"'{reference}'")
        instance._shipped = ShippedFiles(str(path))
        with user_files.recording() as opened:
            try:
                instance = self._examined(instance, reference)
            except InputError as error:
                if not _lacked_a_file(error) or path.parent == Path.cwd():
                    raise
                instance = instance.model_copy(update={"runs_beside": True})
                instance = self._examined(instance, reference)
        instance._shipped = ShippedFiles.of(path, instance.file().needed_files(opened))
        return instance

    def adopt(self, problem: Problem, name: str) -> PymooInstance:
        instance = PymooInstance(name=name, code=code_of_object(problem))
        instance._attachment = pickled(problem)
        return self._examined(instance, name)

    def _examined(self, instance: PymooInstance, where: str) -> PymooInstance:
        """With its optimum or its frame, once it has been made and tried."""
        found: dict[str, Any] = {}
        try:
            if instance.source:
                found["code"] = fingerprint(instance.module().__name__, loaded=False)
            problem = instance.problem()
            with instance.working_folder():
                check_outputs(problem, space_of(problem))
                found |= _claims(instance, problem)
        except (Exception, SystemExit) as error:
            kind = "" if isinstance(error, InputError) else f"{type(error).__name__}: "
            raise InputError(f"'{where}': {kind}{error}") from error
        return instance.model_copy(update=found)

    def objective_of(self, instance: PymooInstance) -> str:
        return "hypervolume" if instance.frame else self.objective

    def first_problems(
        self, instances: Sequence[PymooInstance]
    ) -> Iterator[tuple[PymooInstance, Any]]:
        return ((instance, instance.problem()) for instance in instances)

    def episode(self, instance: PymooInstance, replication: int, optimise: Optimise) -> Episode:
        with instance.working_folder():
            return self._episode(instance, optimise)

    def _episode(self, instance: PymooInstance, optimise: Optimise) -> Episode:
        problem = instance.problem()
        best = optimise(problem)
        if (
            instance.source
            and fingerprint(instance.module().__name__, loaded=True) != instance.code
        ):
            raise RuntimeError(f"this worker has another version of what {instance.name} imports")
        if instance.frame:
            return Episode({})  # The search measures a front.
        metrics, tables = described_solution(problem, best)
        if instance.optimum is not None:
            metrics["gap_to_optimum"] = metrics["value"] - instance.optimum
        return Episode(metrics, tables)


def _lacked_a_file(error: BaseException | None) -> bool:
    return error is not None and (
        isinstance(error, FileNotFoundError) or _lacked_a_file(error.__cause__)
    )


def _claims(instance: PymooInstance, problem: Problem) -> dict[str, Any]:
    """An instance's `optimum` or `frame`, and any `doubt`."""
    stated = instance.frame
    if stated and len(stated.ideal) != problem.n_obj:
        raise InputError(f"ideal and nadir need a value for each of {problem.n_obj} objectives")
    if stated and problem.n_obj == 1:
        raise InputError("ideal and nadir are for a problem with several objectives")
    if instance.optimum is not None:
        if problem.n_obj > 1:
            raise InputError("optimum= is for a problem with one objective")
        return {}
    front, doubt = checked_front(problem)
    if problem.n_obj == 1:
        return {"optimum": None if front is None or doubt else float(front.min()), "doubt": doubt}
    known = None if front is None else Frame.of_front(front)
    frame = stated or (None if doubt else known) or getattr(problem, "frame", None)
    frame = frame or Frame.of_sample(problem)
    if known:  # One in doubt is kept only to tell whether runs beat it.
        frame = frame.model_copy(update={"front": known.front})
    return {"frame": frame, "doubt": doubt}


@hookimpl
def surgbench_problems() -> list[type[ProblemPlugin[Any]]]:
    return [Pymoo]
