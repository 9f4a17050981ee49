"""Several sources as one set of samples, with all that a reader should know of the join."""

import itertools
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from surgbench.core import InputError
from surgbench.core.cec import PROTOCOLS
from surgbench.core.errors import abridge
from surgbench.core.naming import natural, without_ending
from surgbench.reports.competition.source import Source, digits_of, function_and_dimension
from surgbench.reports.reading.samples import Samples
from surgbench.reports.wording import listed

# Entrants' files have six digits or more. Fewer would hide real differences between the others.
_FEWEST_DIGITS, _MOST_DIGITS = 6, 12
# At the first checkpoint every algorithm is still near its random start.
_FAR_APART = 30


def joined(sources: Sequence[Source]) -> Source:
    """The runs of different sources are not paired."""
    if len(sources) == 1:
        return sources[0]
    cautions = [text for source in sources for text in source.cautions]
    cautions += [*_unlike_facts(sources), *_unlike_starts(sources)]
    sources, left_out = _on_shared_instances(_with_distinct_names(_with_one_spelling(sources)))
    if left_out:
        cautions.append(f"Left out, since not every source has them: {abridge(left_out, 6)}.")
    first = sources[0].samples
    samples = Samples(_side_by_side([own.samples.values for own in sources]), first.metric, False)
    if any(own.samples.deviations is not None for own in sources):
        samples = _as_summaries([own.samples for own in sources])
    spent = [own.evaluations for own in sources if own.evaluations is not None]
    known = [own.years for own in sources if own.years]
    return Source(
        " and ".join(own.name for own in sources),
        samples,
        _side_by_side(spent).reindex_like(samples.values) if spent else None,
        {key: errors for own in sources for key, errors in own.checkpoints.items()},
        frozenset.intersection(*known) if known else frozenset(),
        tuple(dict.fromkeys(cautions)),
        value_digits=min((own.value_digits for own in sources if own.value_digits), default=None),
        competition=next((own.competition for own in sources if own.competition), None),
        has_other_budget=any(own.has_other_budget for own in sources),
    )


def relabelled(source: Source, names: dict[str, str]) -> Source:
    """With other names for its algorithms."""

    def renamed(frame: pd.DataFrame | None) -> pd.DataFrame | None:
        return None if frame is None else frame.rename(columns=names)

    samples = source.samples
    samples = replace(
        samples, values=renamed(samples.values), deviations=renamed(samples.deviations)
    )
    curves = {
        (where, names.get(name, name)): own for (where, name), own in source.checkpoints.items()
    }
    return replace(
        source, samples=samples, evaluations=renamed(source.evaluations), checkpoints=curves
    )


def at_printed_precision(source: Source) -> tuple[Samples, str, list[str]]:
    """229.284 in one file must not beat 229.28438 in another, so both are rounded alike.

    It also returns a sentence on the method, and any cautions.
    """
    samples = source.samples
    if source.value_digits:
        caution = (
            f"Some results were printed as function values with {source.value_digits} digits, "
            "which hides small errors. So the tests round every result in that way."
        )
        return _as_printed_values(source, source.value_digits), "", [caution]
    digits = {name: digits_of(own) for name, own in samples.values.items()}
    digits = {name: own for name, own in digits.items() if own}
    fewest = min(digits.values(), default=_MOST_DIGITS)
    if fewest >= _MOST_DIGITS - 1 or fewest == max(digits.values()):
        return samples, "", []
    kept = max(fewest, 3 if samples.deviations is not None else _FEWEST_DIGITS)
    rounded = samples.values.map(lambda value: float(f"{value:.{kept}g}"))
    method = f"The tests use {kept} significant digits, since some results were printed so."
    cautions = []
    if samples.has_runs and (coarse := [name for name, own in digits.items() if own < kept]):
        cautions.append(
            f"The results of {listed(coarse)} have under {kept} digits, so a small difference from "
            "them may come from rounding."
        )
    return replace(samples, values=rounded), method, cautions


def _as_printed_values(source: Source, digits: int) -> Samples:
    values, optima = source.samples.values, PROTOCOLS[min(source.years)].optima
    bias = [optima[(function_and_dimension(name) or (1,))[0]] for name, _ in values.index]
    printed = values.add(bias, axis=0).map(lambda value: float(f"{value:.{digits}g}"))
    return replace(source.samples, values=printed.sub(bias, axis=0).round(9))


def _unlike_facts(sources: Sequence[Source]) -> Iterator[str]:
    for first, second in itertools.combinations(sources, 2):
        both = f"{first.name} and {second.name}"
        if first.years and second.years and not first.years & second.years:
            raise InputError(f"{both} are from the CEC suites of different years")
        if first.samples.metric.maximize != second.samples.metric.maximize:
            raise InputError(
                f"{both} disagree on whether higher is better. Give --maximize or --minimize."
            )
        for name in sorted(first.facts.keys() & second.facts.keys()):
            if first.facts[name] != second.facts[name]:
                one, other = first.facts[name], second.facts[name]
                text = f"{both} differ in their {name}: {one}, against {other}."
                if name.startswith("instance "):
                    text = f"The {name} is not the same problem in {both}. The verdict is unfair."
                if name == "measure":
                    raise InputError(f"{text} Choose one with --metric.")
                yield text


def _unlike_starts(sources: Sequence[Source]) -> Iterator[str]:
    """The values themselves show another suite, or another numbering of its functions."""
    for first, second in itertools.combinations(sources, 2):
        starts = [_starts(source) for source in (first, second)]
        shared = [name for name in starts[0] if name in starts[1]]
        apart = [
            name
            for name in shared
            if any(
                np.median(a[name]) > _FAR_APART * np.quantile(b[name], 0.9)
                for a, b in (starts, starts[::-1])
            )
        ]
        if len(apart) > max(1, len(shared) / 4):
            yield (
                f"At the first checkpoint, the errors of {first.name} and {second.name} lie far "
                f"apart on {listed(apart)}. They may differ in their year, their budget or their "
                "numbering of the functions."
            )


def _starts(source: Source) -> dict[str, list[float]]:
    starts: dict[str, list[float]] = {}
    for (instance, _), errors in source.checkpoints.items():
        starts.setdefault(instance, []).extend(errors[0][np.isfinite(errors[0])])
    return {name: some for name, some in starts.items() if some}


def spelling(instance: str) -> str:
    return without_ending(instance.casefold())


def _with_one_spelling(sources: Sequence[Source]) -> list[Source]:
    """F1 in one table is f1 in another, and i01.json is i01."""
    spellings: dict[str, str] = {}
    found = []
    for source in sources:
        own = source.samples.instances
        if len({spelling(name) for name in own}) == len(own):
            names = {name: spellings.setdefault(spelling(name), name) for name in own}
            source = replace(source, samples=source.samples.renamed(names))
        found.append(source)
    return found


def _with_distinct_names(sources: Sequence[Source]) -> list[Source]:
    """One name in two sources is one algorithm, unless both have it on some instance."""
    cells = [
        set(source.samples.values.stack().dropna().index.droplevel("replication"))
        for source in sources
    ]
    counts = Counter(cell for own in cells for cell in own)
    twice = {name for (_, name), count in counts.items() if count > 1}
    tags = [source.name for source in sources]
    if len(set(tags)) < len(tags):
        tags = [f"source {at}" for at in range(1, len(tags) + 1)]
    return [
        relabelled(source, {name: f"{name} ({tag})" for name in twice})
        for source, tag in zip(sources, tags, strict=True)
    ]


def _on_shared_instances(sources: Sequence[Source]) -> tuple[list[Source], list[str]]:
    """An instance stays if each source has it, or has its algorithms' runs there in another."""
    having: dict[str, set[str]] = {}
    for source in sources:
        for name in source.samples.instances:
            having.setdefault(name, set()).update(source.samples.values)
    kept = [
        name
        for name, algorithms in having.items()
        if all(algorithms & set(own.samples.values) for own in sources)
    ]
    if not kept:
        each = "; ".join(f"{own.name} has {abridge(own.samples.instances, 3)}" for own in sources)
        raise InputError(f"the sources have no instance in common: {each}")
    narrowed = [replace(own, samples=own.samples.on(kept)) for own in sources]
    return narrowed, sorted(having.keys() - set(kept), key=natural)


def _side_by_side(frames: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """Each source's runs are numbered from 0."""
    numbered = []
    for frame in frames:
        places = frame.groupby("instance").cumcount().to_numpy()
        index = [frame.index.get_level_values("instance"), places]
        numbered.append(frame.set_axis(pd.MultiIndex.from_arrays(index, names=frame.index.names)))
    every = pd.concat(numbered).groupby(["instance", "replication"]).first()
    return every.sort_index(key=lambda level: level.map(natural)).astype(float)


def _as_summaries(parts: Sequence[Samples]) -> Samples:
    """Where one source has only means and deviations, the others' runs are reduced to those."""
    means, deviations, counts = [], [], []
    for part in parts:
        if part.deviations is not None:
            means.append(part.values)
            deviations.append(part.deviations)
            counts.append(0 * part.values + (part.runs or 0))
            continue
        runs = part.values.groupby("instance")
        for collected, found in (
            (means, runs.mean()),
            (deviations, runs.std()),
            (counts, runs.count()),
        ):
            collected.append(found.assign(replication=0).set_index("replication", append=True))
    stated = next(part.runs for part in parts if part.runs)
    values, spreads, sizes = map(_side_by_side, (means, deviations, counts))
    return Samples(values, parts[0].metric, False, spreads, stated, run_counts=sizes)
