"""Which way is better for a number that a user's pymoo problem puts in `out`."""

from dataclasses import replace

from surgbench.core import InputError
from surgbench.core.results import COMMON_METRICS, Results
from surgbench.reports.reading.directions import direction

# With a weaker tie to the objective, the values say nothing of the direction.
_CLEAR = 0.3


def with_direction(results: Results, name: str | None, maximize: bool | None) -> Results:
    """Unless it is stated, the name suggests it, and the runs must not speak against that."""
    is_ours = name in {*COMMON_METRICS, *results.metrics, "violations", None}
    if not name or is_ours or name not in results.runs.select_dtypes("number"):
        if maximize is not None:
            raise InputError("--maximize and --minimize are for a --metric of the problem's own")
        return results
    if maximize is None and results.study.get("problem", {}).get("name") != "pymoo":
        return results
    if maximize is None:
        ranks = results.runs.groupby("instance")[[name, results.objective]].rank(pct=True)
        is_varied = ranks.nunique().min() > 1
        tie = ranks[name].corr(ranks[results.objective]) if is_varied else 0.0
        maximize = direction(results.title, name, ())
        if tie > _CLEAR if maximize else tie < -_CLEAR:
            raise InputError(
                f"is a higher {name} better, or a lower? Give --maximize or --minimize."
            )
    metric = results.metric(name).model_copy(update={"maximize": maximize})
    return replace(results, metrics={**results.metrics, name: metric})
