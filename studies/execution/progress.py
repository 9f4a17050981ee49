"""A progress bar on standard error, and how long a large study will take."""

import contextlib
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

from rich.console import Console
from rich.progress import (
    BarColumn,
    MofNCompleteColumn,
    Progress,
    TextColumn,
    TimeElapsedColumn,
    TimeRemainingColumn,
)

from surgbench.core import Budget

_WORTH_SAYING = 10


@contextlib.contextmanager
def progress_bar(
    label: str, total: int | None, done: int, shown: bool
) -> Iterator[Callable[[int], None]]:
    """Yields a function that advances the bar."""
    columns = BarColumn(), MofNCompleteColumn(), TimeElapsedColumn(), TimeRemainingColumn()
    with Progress(
        TextColumn("{task.description}", markup=False),
        *columns,
        console=Console(stderr=True),
        disable=not shown,
        transient=total is None,
        refresh_per_second=4,
    ) as bar:
        task = bar.add_task(label, total=total, completed=done)
        yield lambda steps: bar.advance(task, steps)


def forecast(
    timings: Mapping[str, Any], runs: Iterable[tuple[str, Budget]], workers: int
) -> str | None:
    """For runs by instance and budget, from a problem plugin's `timings`."""
    count, evaluations, seconds = 0, 0, 0.0
    for instance, budget in runs if "seconds_per_evaluation" in timings else ():
        own = budget.for_variables(timings["variables"][instance]).evaluations or 0
        count, evaluations = count + 1, evaluations + own
        seconds += budget.seconds or own * timings["seconds_per_evaluation"][instance]
    seconds /= max(1, workers)
    if seconds < _WORTH_SAYING:
        return None
    return (
        f"{count:,} runs of up to {evaluations:,} evaluations in all. With {workers} at a time, "
        f"the functions alone will take about {_duration(seconds)}. A compiled algorithm adds "
        "little to that, and one in Python may take 10 to 50 times as long. You can stop with "
        "Ctrl-C, and the same command resumes."
    )


def _duration(seconds: float) -> str:
    for unit, size in (("days", 86_400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * size:
            return f"{seconds / size:.0f} {unit}"
    return f"{seconds:.0f} seconds"
