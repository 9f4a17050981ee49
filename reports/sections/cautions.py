"""What a reader of a verdict should be wary of."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from surgbench.core import Budget
from surgbench.core.errors import abridge
from surgbench.core.fronts.frame import REFERENCE
from surgbench.core.naming import TWIN
from surgbench.core.results import Results
from surgbench.reports.sections.best_known import new_records
from surgbench.reports.sections.moves import unequal_evaluations
from surgbench.reports.statistics.comparison import Comparison
from surgbench.reports.statistics.pairwise import MOST_FOR_BAYES, fewest_blocks
from surgbench.reports.wording import count, listed


def sample_cautions(comparison: Comparison, results: Results | None) -> Iterator[str]:
    """From the values alone."""
    samples, criteria = comparison.samples, comparison.criteria
    if samples.is_paired and (missing := _tally(samples.values.isna())):
        yield (
            f"Some runs have no value ({missing}). Each test uses only the {samples.block_name}s "
            "that its algorithms share, which can flatter one that fails on hard ones."
        )
    elif not (results and results.published) and (missing := _fewer_runs(samples.values)):
        yield (
            f"The algorithms have different numbers of runs (missing: {missing}). Every run "
            "counts. If the missing ones failed, that can flatter their algorithm."
        )
    if infinite := _tally(np.isinf(samples.values)):
        yield (
            f"Some runs are infinite or infeasible ({infinite}). They are ranked, and have no mean."
        )
    if decisions := comparison.decisions:
        needed = fewest_blocks(len(decisions), criteria.alpha)
        short = [own for own in decisions if own.pairs < needed and not own.winner]
        if short and samples.deviations is None and (samples.is_paired or not samples.has_runs):
            unit = "instance" if short[0].scope == "instances like these" else "replication"
            if unit == "replication" and samples.several:
                unit = "paired run"
            yield (
                f"With {count(short[0].pairs, unit)} the sample is too small to reach "
                f"significance, however large the difference; it takes at least {needed}."
            )
        elif short and samples.deviations is None and short[0].pairs < 4:
            yield f"With {count(short[0].pairs, 'run')} the sample is too small to say much."
    if close := _within_rounding(comparison):
        yield (
            f"On {listed(close)}, two means differ only in the last printed digit. A significant "
            "difference there may come from rounding."
        )
    if criteria.margin and not samples.has_blocks:
        yield "The margin is not used, since its tests need paired runs."
    if criteria.margin and samples.relative:
        yield "The margin is in the metric's unit, so it is sound only if all instances share that."
    if criteria.margin and len(samples.blocks) > MOST_FOR_BAYES:
        yield f"The Bayesian test is left out beyond {MOST_FOR_BAYES:,} {samples.block_name}s."
    # A study has its searches, and knows better.
    if not results and (same := _with_one_result(comparison)):
        yield (
            f"Every replication of {listed(same)} has the same result. Unless that is the optimum, "
            "check that the seed is used: one search repeated is a sample of one."
        )
    if results and samples.metric.label == "hypervolume":
        yield from _blunt_scales(samples.values, results)
    yield from _against_random(comparison, results)


def centre_bias(comparison: Comparison, results: Results) -> Iterator[str]:
    """For the entrants whose bias suits some instances, where they are ahead of a rival."""
    samples, evidence, favouring = comparison.samples, dict[str, str](), set[str]()
    for label in samples.algorithms:
        for place, errors in results.algorithms.get(label, {}).get("centre_bias", {}).items():
            names = [name for name in samples.instances if place in results.centred.get(name, ())]
            ranks = samples.on(names).mean_ranks if names else pd.Series()
            if label in ranks and ranks[label] < max(ranks):
                evidence.setdefault(label, errors)
                favouring.update(names)
    if evidence:
        has_twins = any(name.endswith(TWIN) for name in samples.instances)
        first, names = next(iter(evidence)), [own for own in samples.instances if own in favouring]
        yield (
            f"{listed(evidence, 9)} {'has' if len(evidence) == 1 else 'have'} a centre bias, "
            f"and the optimum of {listed(names)} lies at "
            f"or near the centre. On a sphere, the error of {first} is {evidence[first]}. "
            f"{'The shifted twins show' if has_twins else 'Shifted functions would show'} how "
            f"much of a lead remains."
        )


def _blunt_scales(volumes: pd.DataFrame, results: Results) -> Iterator[str]:
    """Where the hypervolume cannot tell fronts apart."""
    remedy = "State a scale in the instance's entry, as in ideal=[0,0] nadir=[1,1]."
    objectives = results.table("objectives").groupby("instance")["objective"].nunique()
    zero, full = [], []
    for instance, own in volumes.groupby("instance"):
        values = own.to_numpy()[np.isfinite(own.to_numpy())]
        whole = REFERENCE ** objectives.get(instance, np.nan)
        if len(values) and not values.any():
            zero.append(instance)
        elif len(values) and np.allclose(values, whole, rtol=1e-3):
            full.append(instance)
    for names, word in ((zero, "zero"), (full, "full")):
        if names:
            yield (
                f"Every hypervolume on {listed(names)} is {word}, so it cannot tell the algorithms "
                f"apart. {remedy}"
            )
    if empty := _tally(volumes.drop(zero, level="instance") == 0):
        yield f"Some fronts lie wholly beyond the reference point ({empty}), and tie at 0."
    if (zero or empty) and "igd_plus" in results.runs:
        yield "--metric igd_plus tells fronts with no hypervolume apart."


def _within_rounding(comparison: Comparison) -> list[str]:
    """Instances where a test on mean ± SD is significant for means that may be nearly equal."""
    samples, found = comparison.samples, []
    if samples.deviations is None:
        return []
    means = samples.values.droplevel("replication")
    finite = [value for value in means.to_numpy().ravel() if np.isfinite(value)]
    digits = max(len(f"{abs(x):.10e}".partition("e")[0].rstrip("0")) - 1 for x in finite)
    for pair in comparison.decisions:
        for name, test in comparison.instance_tests(pair.a, pair.b).items():
            first, second = means.loc[name, [pair.a, pair.b]]
            if test.winner and np.isfinite(first - second):
                size = np.floor(np.log10(max(abs(first), abs(second))))
                if abs(first - second) < 1.5 * 10 ** (size + 1 - max(digits, 3)):
                    found.append(name)
    return [name or "the instance" for name in dict.fromkeys(found)]


def _with_one_result(comparison: Comparison) -> list[str]:
    values = comparison.samples.values[comparison.order]
    runs = values.where(np.isfinite(values)).groupby("instance")
    repeated = (runs.count() > 2).any() & (runs.nunique() <= 1).all()
    return list(repeated.index[repeated])


def _tally(marked: pd.DataFrame) -> str:
    totals = marked.sum()
    return abridge(f"{name} {total} of {len(marked)}" for name, total in totals.items() if total)


def _fewer_runs(values: pd.DataFrame) -> str:
    """Unpaired runs are counted, whatever numbers they have."""
    counts = values.groupby("instance").count()
    most = counts.max(axis=1)
    lacking = counts.rsub(most, axis=0).sum()
    return abridge(f"{name} {total} of {most.sum()}" for name, total in lacking.items() if total)


def _against_random(comparison: Comparison, results: Results | None) -> Iterator[str]:
    kinds = {name: body["use"] for name, body in results.algorithms.items()} if results else {}
    baselines = [name for name in comparison.order if kinds.get(name, name.lower()) == "random"]
    for baseline in baselines[-1:]:
        rivals = [name for name in comparison.order if name not in baselines]
        tested = [name for name in rivals if comparison.decision(name, baseline)]
        if weak := [name for name in tested if not comparison.beats(name, baseline)]:
            yield f"Not significantly better than {baseline}: {abridge(weak, 12)}."


def study_cautions(results: Results) -> Iterator[str]:
    """From how the runs were made. Those that matter most come first."""
    runs = results.runs
    if len(failed := runs[runs["status"] == "failed"]):
        first = failed.iloc[0]
        cause = first["error"].partition("\n")[0][:200]
        yield f"{count(len(failed), 'run')} failed. The first, of {first['algorithm']}: {cause}"
    yield from (finding.text for finding in results.findings)
    yield from new_records(results)
    yield from unequal_evaluations(results)
    yield from _unequal_help(results)
    if "used_data" in runs and len(
        readers := runs.loc[runs["used_data"] > 0, "algorithm"].unique()
    ):
        yield (
            f"Instance data was read by {listed(readers, 9)}. What they "
            "work out from it costs no evaluation."
        )
    budgets: dict[str, list[str]] = {}
    for name, body in results.algorithms.items():
        budgets.setdefault(str(Budget(**body["budget"])), []).append(name)
    if len(budgets) > 1:
        each = "; ".join(f"{budget} for {', '.join(names)}" for budget, names in budgets.items())
        yield f"Budgets differ: {each}."
    kept = [change for invocation in results.invocations for change in invocation.kept]
    if kept:
        yield (
            "Earlier runs were kept after a change to "
            f"{abridge(dict.fromkeys(kept), 2, '; and to ')}."
        )


def _unequal_help(results: Results) -> Iterator[str]:
    good = results.runs[results.runs["status"] != "failed"]
    good = good[good["algorithm"].isin(results.algorithms)]
    uses = (
        good.reindex(columns=["algorithm", "completions"]).groupby("algorithm")["completions"].max()
    )
    helped, alone = list(uses.index[uses > 0]), list(uses.index[uses == 0])
    if helped and alone:
        yield (
            f"The decoders differ: {listed(helped, 9)} had choices "
            "made by the problem's greedy rule "
            f"(`complete`), and {listed(alone, 9)} did not. The ranking may measure that rule more "
            "than the algorithms."
        )
    elif uses.isna().any() and len(uses) > 1 and _has_choices(results):
        yield (
            "Some runs are from a release that did not record who "
            "used the greedy rule (`complete`)."
        )


def _has_choices(results: Results) -> bool:
    """A genome with a gene twice is more than an order."""
    first = [genome.split() for genome in results.table("searches")["genome"].head(1)]
    return any(len(set(genes)) < len(genes) for genes in first)
