"""What the statistics say, in sentences."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import combinations

from surgbench.core.cec import SOLVED
from surgbench.core.results import Results
from surgbench.reports.pages.document import Verdict
from surgbench.reports.sections.cautions import centre_bias, sample_cautions, study_cautions
from surgbench.reports.sections.effects import describe_pair
from surgbench.reports.sections.twins import twin_findings
from surgbench.reports.statistics.comparison import Comparison
from surgbench.reports.wording import count, listed


def judge(
    comparison: Comparison, results: Results | None = None, optimised: Comparison | None = None
) -> Verdict:
    """The verdict of `comparison.decisions`. `optimised` compares what the searches minimised."""
    warnings = [*centre_bias(comparison, results), *study_cautions(results)] if results else []
    warnings += [*sample_cautions(comparison, results), *_fragile(comparison)]
    rivals = [name for name in comparison.mean_ranks if name != comparison.reference]
    findings = [describe_pair(comparison, comparison.reference, rival) for rival in rivals]
    findings[:0] = [
        f"In {count(dimension, 'dimension')}: {_headline(own)}"
        for dimension, own in comparison.by_dimension.items()
    ]
    findings[:0] = twin_findings(comparison.samples)
    factors = list(results.factors) if results else []
    if results and results.stopping_error > (SOLVED if results.protocol else 0):
        factors.append(
            f"All runs within {results.stopping_error:g} of the optimum tie, since a run stops "
            "there. --metric evaluations compares how soon they stop."
        )
    method = " ".join([*factors, _method(comparison)])
    beside = _beside(comparison, optimised) if optimised else ""
    return Verdict(_headline(comparison), findings, method, warnings, beside)


def _headline(comparison: Comparison) -> str:
    samples, control = comparison.samples, comparison.criteria.control
    label = samples.metric.label
    if not samples.algorithms:
        return f"No run has a {label}, so there is nothing to compare."
    if len(samples.algorithms) == 1:
        return f"Only {samples.algorithms[0]} has results, so there is nothing to compare it with."
    if control and control not in samples.algorithms:
        return f"The control, {control}, has no results, so nothing can be said of it."
    if not comparison.mean_ranks:
        return f"No {samples.block_name} has results of every algorithm, so they cannot be ranked."
    is_tied = samples.has_blocks and not (samples.ranks.nunique(axis=1) > 1).any()
    if is_tied and not any(own.winner for own in comparison.decisions):
        means = "means of the " if samples.several and samples.has_runs else ""
        return f"The {means}algorithms are equal on {label}, in every {samples.block_name}."
    return " ".join([_outcome(comparison), *_limits(comparison)])


def _outcome(comparison: Comparison) -> str:
    ours, label = comparison.reference, comparison.samples.metric.label
    rivals = [name for name in comparison.order if name != ours]
    beaten = [rival for rival in rivals if comparison.beats(ours, rival)]
    better = [rival for rival in rivals if comparison.beats(rival, ours)]
    decided = {rival: comparison.decision(ours, rival) for rival in rivals}
    doubtful = [rival for rival, own in decided.items() if own and own.withheld]
    if beaten == rivals:
        others = " and ".join(rivals) if len(rivals) <= 2 else f"all {len(rivals)} others"
        return f"{ours} is best on {label}: it beats {others}."
    if doubtful == rivals:
        return f"No winner is named on {label}, since it depends on a choice that you must make."
    if comparison.criteria.control or better or doubtful:
        outcomes = {
            "beats": beaten,
            "loses to": better,
            "cannot yet be judged against": doubtful,
            "does not differ significantly from": [
                rival for rival in rivals if rival not in beaten + better + doubtful
            ],
        }
        clauses = [f"{verb} {listed(some)}" for verb, some in outcomes.items() if some]
        opening = "" if comparison.criteria.control else "has the best mean rank. It "
        return f"On {label}, {ours} {opening}{'; it '.join(clauses)}."
    if beaten:
        return f"{ours} ranks first on {label} and beats {len(beaten)} of the {len(rivals)} others."
    if any(found.winner for found in comparison.decisions):
        return f"There is no clear winner on {label}, though some pairs differ."
    return f"No algorithm is significantly better than another on {label}."


def _limits(comparison: Comparison) -> Iterator[str]:
    samples, ours = comparison.samples, comparison.reference
    wins = [own for own in comparison.decisions if own.winner]
    if samples.several and any(own.scope == "these instances" for own in wins):
        yield f"This holds for these {len(samples.instances)} instances, too few to say more."
    first = comparison.ranked[0]
    is_explained = any(own.winner == first and ours in (own.a, own.b) for own in wins)
    if any(own.winner == ours for own in wins) and ours != first and not is_explained:
        yield f"{first} has a better mean rank, which is another measure."
    # Failed runs have no value, and they may well have been the hard ones.
    counts = samples.values.groupby("instance").count()
    if any(own.winner == ours for own in wins) and (counts[ours] < counts.max(axis=1)).any():
        yield (
            f"Not all runs of {ours} have a result."
            if samples.is_paired
            else f"{ours} has fewer runs than a rival."
        )


def _fragile(comparison: Comparison) -> Iterator[str]:
    """The reference's wins and losses that another reasonable choice would not show."""
    by_choices = defaultdict(list)
    for own in comparison.decisions:
        if own.lost_under and (comparison.planned or comparison.reference in (own.a, own.b)):
            loser = own.b if own.winner == own.a else own.a
            by_choices[own.lost_under].append(f"{own.winner} over {loser}")
    for choices, wins in by_choices.items():
        subject = (
            f"The win of {wins[0]} is" if len(wins) == 1 else f"The wins of {listed(wins)} are"
        )
        yield f"{subject} no longer significant {', or '.join(choices)}."


def _beside(outcome: Comparison, optimised: Comparison) -> str:
    """The verdict on what was optimised, and where it parts from the one on the outcome."""
    winners = {
        f"{a} against {b}": [
            (own := each.decision(a, b)) and own.winner for each in (outcome, optimised)
        ]
        for a, b in combinations(outcome.order, 2)
    }
    label = outcome.samples.metric.label
    sentences = [f"The algorithms minimise a fitness, and {label} is measured afterwards."]
    sentences.append(_headline(optimised))
    if opposite := [pair for pair, both in winners.items() if all(both) and both[0] != both[1]]:
        sentences.append(f"On {label}, {listed(opposite)} comes out the other way.")
    if lost := sum(bool(there and not here) for here, there in winners.values()):
        sentences.append(
            f"For {count(lost, 'pair')}, the lead is no longer significant on {label}."
        )
    if gained := sum(bool(here and not there) for here, there in winners.values()):
        sentences.append(f"For {count(gained, 'pair')}, a lead shows only on {label}.")
    return " ".join(sentences if sentences[2:] else [*sentences, "The two verdicts agree."])


def name_of_test(comparison: Comparison) -> str:
    samples, decisions = comparison.samples, comparison.decisions
    if samples.several and not any(own.scope == "these instances" for own in decisions):
        noun = "function" if samples.dimensions else "instance"
        instances = count(max((own.pairs for own in decisions), default=0), noun)
        averages = f"the {samples.average}s of " if samples.has_runs else ""
        once = ", each counted once over its dimensions" * bool(samples.dimensions)
        percent = ", as differences in percent" * samples.relative
        return f"Wilcoxon's signed-rank test on {averages}{instances}{once}{percent}"
    if samples.deviations is not None:
        runs = "the" if samples.run_counts is not None else samples.runs
        return f"Welch's t-test on the means and deviations of {runs} runs"
    if samples.several:
        kind = "a stratified signed-rank test" if samples.is_paired else "van Elteren's test"
        return f"{kind} on the runs within each of {len(samples.instances)} instances"
    if samples.is_paired:
        blocks = count(max((own.pairs for own in decisions), default=0), "paired replication")
        return f"Wilcoxon's signed-rank test on {blocks}"
    return "the Mann-Whitney test on unpaired runs"


def _method(comparison: Comparison) -> str:
    samples, tests = comparison.samples, len(comparison.decisions)
    direction = f"{'Higher' if samples.metric.maximize else 'Lower'} is better."
    if not tests:
        return direction
    alpha = comparison.criteria.alpha
    scope = "these instances" if samples.several else "this instance"
    if samples.several and all(own.scope == "instances like these" for own in comparison.decisions):
        scope = "instances like these"
    adjusted = f", with Holm's adjustment for {tests} pairs" if tests > 1 else ""
    sentences = [
        f"The verdict is about {scope}.",
        f"It rests on {name_of_test(comparison)}, two-sided at {alpha:g}{adjusted}.",
        direction,
    ]
    if samples.tolerance:
        sentences.append(f"Differences up to {samples.tolerance:g} count as ties.")
    sentences.append("No significant difference does not prove that two algorithms are equal.")
    return " ".join(sentences)
