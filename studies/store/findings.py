"""What a study noticed about itself, in sentences. They are made from the store each time."""

import logging
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from statistics import fmean
from typing import Any

from surgbench.core.budget import grace_for
from surgbench.core.errors import abridge
from surgbench.core.results import Finding
from surgbench.core.search.targets import TARGETS
from surgbench.studies.store.database import Store

#: Carries the findings to a script or a notebook. The command line prints them itself.
log = logging.getLogger("surgbench.findings")

# A run that leaves more of its budget than this, in percent, has stopped early.
_MOST_UNSPENT = 20
# So many percent of a run's points may lie outside the bounds.
_MOST_CLIPPED = 30
# A dry run's estimate is rough, so only a share of the schedule under this is told.
_LEAST_OF_SCHEDULE = 0.8
# A warning needs this share of an algorithm's runs.
_SHARE_OF_RUNS = 0.1
_KEPT = (
    *("evaluations", "gap_to_optimum", "feasible", "budget_unspent", "noisy", "score_changed"),
    *("planned_fitness", "stopped_at_error", "points_clipped", "clipped_from", "clipped_to"),
    "over_time",
)
Run = Mapping[str, Any]


def findings_of(store: Store) -> list[Finding]:
    runs: dict[str, list[Run]] = defaultdict(list)
    for run in store.runs():
        if not run.error:
            kept = {name: run.metrics[name] for name in _KEPT if name in run.metrics}
            runs[run.key.algorithm].append(kept | {"instance": run.key.instance})
    every = [run for some in runs.values() for run in some]
    found = [Finding("", text) for text in _of_problems(store.definitions("signature"), every)]
    replays, algorithms = store.definitions("replay"), store.definitions("algorithm")
    dry_runs = store.definitions("dry_run")
    for label, own in runs.items():
        texts = (
            _does_not_repeat(label, replays) if algorithms[label].get("repeats", True) else None,
            _cut_off(label, dry_runs.get(label, {}).get("plans", ())),
            _unspent(label, own, algorithms[label]["budget"].get("evaluations")),
            _over_time(label, own, algorithms[label]["budget"].get("seconds", 0)),
            _clipped(label, own),
            _one_search(label, own, store),
        )
        found += [Finding(label, text) for text in texts if text]
    return found


def _of_problems(signatures: Mapping[str, Any], runs: list[Run]) -> Iterator[str]:
    def instances(marked: Iterable[str]) -> str:
        return abridge(dict.fromkeys(marked), 4)

    present = {run["instance"] for run in runs}
    signatures = {name: body for name, body in signatures.items() if name in present}
    if noisy := instances(run["instance"] for run in runs if "noisy" in run):
        yield (
            f"The problem is noisy ({noisy}): the same solution gives different values. So each "
            "run's best solution was scored again on fresh noise, and the mean counts, for its "
            "constraints too. The convergence curves show the lucky values that the searches saw."
        )
    if unseeded := instances(name for name, body in signatures.items() if body["noise"]):
        yield (
            f"No seed fixes the noise of {unseeded}, so its runs cannot be made again or replayed. "
            "Draw the noise from np.random or random, which surgbench seeds."
        )
    batched = [name for name, body in signatures.items() if body["depends_on_batch"]]
    if batched:
        yield (
            f"On {instances(batched)}, a solution's value depends on the other solutions that are "
            "evaluated with it. The results cannot be trusted. Look in `_evaluate` for a sum, a "
            "mean or a maximum that lacks axis=1."
        )
    changed = (run["instance"] for run in runs if "score_changed" in run)
    if drifting := instances(name for name in changed if name not in batched):
        yield (
            f"On {drifting}, a run's best solution had another value when it was scored again. The "
            "problem seems to change as it is used, so the results cannot be trusted."
        )


def _does_not_repeat(label: str, replays: Mapping[str, Any]) -> str | None:
    if not (mismatch := replays.get(label, {}).get("mismatch")):
        return None
    text = (
        f"{label} does not repeat: {mismatch}. Its results cannot be trusted. Likely causes: it "
        "keeps state between runs (in a module, a class or a file), it makes a generator without a "
        "seed, it depends on the clock or on the order of a set, or its data file was edited."
    )
    if len(replays) > 1 and all(replay.get("mismatch") for replay in replays.values()):
        text += " No algorithm of this study repeats, so the cause may lie in the problem."
    return text


def _unspent(label: str, runs: list[Run], budget: int | None) -> str | None:
    def unspent(run: Run) -> float:
        # Earlier releases stored only the evaluations.
        by_count = 100 * (1 - run.get("evaluations", budget) / budget) if budget else 0.0
        return float(run.get("budget_unspent", by_count))

    def is_solved(run: Run) -> bool:
        is_exact = run.get("gap_to_optimum", 1) <= TARGETS[-1] and run.get("feasible", 1)
        return bool(is_exact or run.get("stopped_at_error"))

    early = [unspent(run) for run in runs if unspent(run) > _MOST_UNSPENT and not is_solved(run)]
    if len(early) < _SHARE_OF_RUNS * len(runs):
        return None
    return (
        f"{label} spent only {100 - fmean(early):.2g}% of its budget, on average, "
        f"{_in_runs(early, runs)}. It stops by a rule of its own, so it is compared at a smaller "
        "budget. Switch that rule off, or start again while budget is left. A plugin does "
        "that with `while search.remaining:`."
    )


def _cut_off(label: str, plans: Iterable[Mapping[str, Any]]) -> str | None:
    share = min((plan["share"] for plan in plans if plan["share"]), default=1)
    if share > _LEAST_OF_SCHEDULE:
        return None
    return (
        f"{label} plans for more evaluations than the budget, so it is cut off at about "
        f"{share:.0%} of its schedule. Its last phase never runs. Give it fewer "
        "iterations, or correct how it counts its evaluations."
    )


def _over_time(label: str, runs: list[Run], seconds: float) -> str | None:
    if not (late := [run for run in runs if "over_time" in run]):
        return None
    text = (
        f"{label} ran over its time {_in_runs(late, runs)}. What it handed in later than "
        f"{grace_for(seconds):.3g} s after its {seconds:g} s does not count."
    )
    if any("evaluations" not in run for run in late):
        text += " A run that had nothing by then has no result, and ranks last."
    return text


def _clipped(label: str, runs: list[Run]) -> str | None:
    often = [run for run in runs if run.get("points_clipped", 0) > _MOST_CLIPPED]
    if len(often) < _SHARE_OF_RUNS * len(runs):
        return None
    lower, upper = often[0]["clipped_from"], often[0]["clipped_to"]
    text = (
        f"{fmean(run['points_clipped'] for run in often):.0f}% of the points of {label} lay "
        f"outside the bounds, {lower:g} to {upper:g}, and were clipped to them "
        f"{_in_runs(often, runs)}. "
    )
    if (lower, upper) == (0, 1):
        text += (
            "`search.objective` and `from_keys` take keys from 0 to 1. Give points of "
            "`encoding.box` to `encoding.from_box`. "
        )
    return text + "If clipping is what you want, clip the points yourself."


def _one_search(label: str, runs: list[Run], store: Store) -> str | None:
    """Searches that reach one optimum by different ways are different searches."""
    results = defaultdict(list)
    for run in runs:
        results[run["instance"]].append(run.get("planned_fitness"))
    for instance, values in results.items():
        if len(values) > 2 and len(set(values)) == 1:
            seen = {
                table: {
                    repr(own) for _, own in store.details(table, instance=instance, algorithm=label)
                }
                for table in ("searches", "convergence")
            }
            if len(seen["searches"]) == 1 and len(seen["convergence"]) <= 1:
                return (
                    f"Every replication of {label} on {instance} is the same search, with the same "
                    "result. Check that it draws from search.rng and sets no seed of its own: one "
                    "search repeated is a sample of one."
                )
    return None


def _in_runs(some: list[Any], runs: list[Run]) -> str:
    return "in every run" if len(some) == len(runs) else f"in {len(some):,} of {len(runs):,} runs"
