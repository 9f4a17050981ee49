"""What an audit finds, and the audit of a log with a row a case."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from surgbench.core.files.text import notes
from surgbench.problems.surgery.hospital.log_reading import Log
from surgbench.problems.surgery.strict.violations import Violation


@dataclass(frozen=True)
class Audit:
    """The violations of one schedule. `label` has its date, or its run in an exported table."""

    label: str
    operations: int
    violations: list[Violation]
    #: Work after closing time, which breaks no rule.
    overtime: Sequence[Violation] = ()


def audit_log(log: Log, place: str, tolerance: float) -> list[Audit]:
    notes.warning(
        f"{place}: a log can show only overlaps, stages out of order and unusable rows."
        + " It names no rooms, so overlaps in a room go unchecked." * (not log.cases[0].room)
        + f" {len(log.set_aside)} cancelled rows are set aside." * bool(log.set_aside)
    )
    found: dict[str, list[Violation]] = defaultdict(list)
    clashes = {
        (kind, earlier.row, later.row): (kind, earlier, later)
        for kind in ("room", "surgeon")
        for earlier, later in log.overlaps(kind)
    }.values()
    for kind, earlier, later in clashes:
        (_, left), (entered, ended) = earlier.spans["OR"], later.spans["OR"]
        if (minutes := (min(left, ended) - entered).total_seconds() / 60) > tolerance:
            shared = " and ".join(name for name in later.surgeons if name in earlier.surgeons)
            message = (
                f"{later.room if kind == 'room' else shared} has case {earlier.name} until "
                f"{left:%H:%M} and case {later.name} from {entered:%H:%M}, an overlap of "
                f"{minutes:.4g} minutes"
            )
            found[later.day].append(
                Violation(f"{kind}_overlap", (earlier.name, later.name), message)
            )
    for case, first, second in log.out_of_order():
        message = (
            f"case {case.name} enters {second} at {case.spans[second][0]:%H:%M} but is in {first} "
            f"until {case.spans[first][1]:%H:%M}"
        )
        found[case.day].append(Violation("buffer", (case.name,), message))
    sizes = Counter(case.day for case in log.cases)
    audits = [Audit(day, len(log.stages) * size, found[day]) for day, size in sorted(sizes.items())]
    broken = [Violation("timing", (), f"row {number}, {reason}") for number, reason in log.rejected]
    return audits + [Audit("", len(broken), broken)] * bool(broken)
