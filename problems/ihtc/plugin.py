"""The problem `ihtc`, and its registration."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, ClassVar, Literal

from surgbench.core import Episode, InputError, Metric, Optimise, ProblemPlugin, hookimpl
from surgbench.core.problem_plugin import Rows
from surgbench.problems.ihtc.files import read_instances
from surgbench.problems.ihtc.generator import generate_instance
from surgbench.problems.ihtc.instance import COSTS, Hospital, IhtcInstance, Solution
from surgbench.problems.ihtc.problem import IhtcOrderProblem, IhtcProblem
from surgbench.problems.ihtc.validator import validate
from surgbench.problems.references import split_reference

_PRESETS = Path(__file__).parents[2] / "studies" / "presets"


class Ihtc(ProblemPlugin[IhtcInstance]):
    """Admissions, theatres and nurses, as in the competition IHTC 2024."""

    name = "ihtc"
    instance_type = IhtcInstance
    objective = "cost"
    metrics: ClassVar[Mapping[str, Metric]] = {
        name: Metric(label=name) for name in ("cost", *COSTS)
    }

    #: With "order", algorithms search an order of the patients, and a greedy rule does the rest.
    space: Literal["direct", "order"] = "direct"

    def load(self, reference: str, folder: Path) -> Sequence[IhtcInstance]:
        target, arguments = split_reference(reference)
        if target != "generated":
            # A preset lies among our own files, so its paths start from the working folder.
            return read_instances(reference, Path() if folder == _PRESETS else folder)
        if unknown := arguments.keys() - {"patients", "days", "seed"}:
            raise InputError(
                f"'{reference}': it takes patients, days and seed, and no {min(unknown)}"
            )
        return [generate_instance(**arguments)]

    def first_problems(
        self, instances: Sequence[IhtcInstance]
    ) -> Iterator[tuple[IhtcInstance, Any]]:
        yield (
            instances[0],
            (IhtcOrderProblem if self.space == "order" else IhtcProblem)(instances[0]),
        )

    def episode(self, instance: IhtcInstance, replication: int, optimise: Optimise) -> Episode:
        problem = IhtcProblem(instance)
        is_order = self.space == "order"
        genome = (
            problem.greedy(optimise(IhtcOrderProblem(instance))) if is_order else optimise(problem)
        )
        solution = problem.solution(genome)
        found, own = validate(instance.hospital, solution), problem.parts(genome)
        metrics: dict[str, float] = {"cost": found.cost, "violations": found.violations}
        metrics |= {name: found.parts[name] for name in COSTS}
        if best := instance.best_known:
            metrics |= {"best_known": best, "gap_to_best_known": 100 * (found.cost - best) / best}
        differing = [name for name in own if own[name] != found.parts[name]]
        failure = (
            f"the validator and the search differ on {', '.join(differing)}" if differing else None
        )
        return Episode(metrics, _tables(instance.hospital, solution), failure)


def _tables(hospital: Hospital, solution: Solution) -> dict[str, Rows]:
    """The whole plan. For each of a nurse's shifts, `wards` has the rooms by their places."""
    places = {room.id: str(at) for at, room in enumerate(hospital.rooms)}
    admissions = [own.model_dump() for own in solution.patients if own.admission_day != "none"]
    rosters = [
        {
            "id": nurse.id,
            "wards": ",".join(
                " ".join(places[room] for room in own.rooms) for own in nurse.assignments
            ),
        }
        for nurse in solution.nurses
    ]
    return {"admissions": admissions, "rosters": rosters}


@hookimpl
def surgbench_problems() -> list[type[ProblemPlugin[Any]]]:
    return [Ihtc]
