"""The official scores of CEC 2017, CEC 2022 and IHTC 2024."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from surgbench.core import InputError
from surgbench.core.cec import PROTOCOLS
from surgbench.core.errors import abridge
from surgbench.reports.competition import ihtc
from surgbench.reports.competition.source import Source, instance_name
from surgbench.reports.pages.document import Table
from surgbench.reports.wording import count, listed

YEAR_OF_SCORE = {"cec2017": 2017, "cec2022": 2022}
_IHTC = 2024
_WEIGHTS_2017 = {10: 0.1, 30: 0.2, 50: 0.3, 100: 0.4}
_METHODS = {
    _IHTC: (
        "All runs on an instance are ranked together, and ties share their ranks. The score is "
        "the mean rank."
    ),
    2017: "Score1 is 50 × the least SE / SE, where SE sums the mean errors. Score2 is the same for "
    "their ranks. The dimensions weigh 0.1, 0.2, 0.3 and 0.4. On the entrants' files, this Score2 "
    "is within 5.3 of the organisers', and puts LSHADE_SPACMA ahead of jSO, which theirs does not.",
    2022: "Each run meets each run of every other algorithm. The lower error wins, and between "
    "equal errors the fewer evaluations win. The score counts the wins.",
}


@dataclass(frozen=True)
class Scores:
    """`parts` has a row for each algorithm, the best first, and ends with the column `Score`."""

    year: int
    parts: pd.DataFrame
    #: Why the score is not that of the whole protocol, in sentences.
    partial: tuple[str, ...]

    @property
    def competition(self) -> str:
        return f"{'IHTC' if self.year == _IHTC else 'CEC'} {self.year}"

    @property
    def totals(self) -> dict[str, float]:
        return {str(name): float(score) for name, score in self.parts["Score"].items()}

    @property
    def ranks(self) -> pd.Series:
        return self.parts["Score"].rank(ascending=self.year == _IHTC, method="min").astype(int)

    def table(self) -> Table:
        frame = self.parts.rename_axis("Algorithm").assign(Rank=self.ranks).reset_index()
        kind = "Partial score" if self.partial else "Score"
        caption = (
            f"{kind} of {self.competition}; {'lower' if self.year == _IHTC else 'higher'} is "
            f"better. {_METHODS[self.year]}"
        )
        form = "{:.1f}" if self.year == 2022 else "{:.2f}"
        return Table("scores", caption, frame, dict.fromkeys(self.parts, form.format))

    def sentence(self, names: Sequence[str] = ()) -> str:
        """The places of these algorithms, or else the leader."""
        kind, total = "partial score" if self.partial else "score", len(self.parts)
        names = [name for name in self.ranks.index if name in names] or self.ranks.index[:1]
        places = listed([f"{name} has rank {self.ranks[name]}" for name in names], 10)
        return f"By the {kind} of {self.competition}, {places} of {total}."

    def cautions(self) -> list[str]:
        opening = "The score is partial, so it cannot be set beside the official one."
        found = [" ".join([opening, *self.partial])] if self.partial else []
        if self.year == 2017 and {"jSO", "LSHADE_SPACMA"} <= set(self.parts.index):
            found.append(
                "The organisers rank jSO ahead of LSHADE_SPACMA. Our Score2 differs from theirs "
                "for a reason that we have not found, and can swap the two."
            )
        return found


def year_of(score: str | None) -> int | None:
    """That of the CEC suite which a score needs."""
    if score not in (*YEAR_OF_SCORE, ihtc.SCORE, None):
        raise InputError(f"unknown score '{score}'. The scores are cec2017, cec2022 and ihtc2024.")
    return YEAR_OF_SCORE.get(score or "")


def usual_score(source: Source) -> str | None:
    """The score of a source's year, if the source has what that needs."""
    present, spent = source.samples.values.notna(), source.evaluations
    if not present.groupby("instance").any().all(axis=1).any():
        return None
    if source.years == {2022} and spent is not None and not (present & spent.isna()).any(axis=None):
        return "cec2022"
    return "cec2017" if source.years == {2017} else source.competition


def scores_of(source: Source, year: int | None) -> Scores:
    """On the instances that every algorithm has. Without a CEC suite's year, it is IHTC's score."""
    if year is None or year == _IHTC:
        ranks, why = ihtc.mean_ranks(source)
        return Scores(_IHTC, ranks.sort_values("Score", kind="stable"), tuple(why))
    protocol, values = PROTOCOLS[year], source.samples.values[source.samples.algorithms]
    dimensions = {
        instance_name(n, size): size for n in protocol.optima for size in protocol.budgets
    }
    counts = values.groupby("instance").count()
    counts = counts[(counts > 0).all(axis=1) & counts.index.isin(dimensions)]
    if counts.empty or values.shape[1] < 2:
        raise InputError("a score needs two algorithms, and a function on which all have results")
    partial = []
    if len(counts) < len(dimensions):
        partial.append(
            f"It covers {len(counts)} of the {len(dimensions)} pairs of a function and a dimension."
        )
    stated = source.samples.run_counts
    runs = counts if stated is None else stated.droplevel("replication").loc[counts.index]
    if source.samples.runs and stated is None:
        runs = 0 * counts + source.samples.runs
    if other := list(runs.columns[(runs != protocol.runs).any()]):
        partial.append(
            f"{listed(other)}: not the protocol's {count(protocol.runs, 'run')} on each."
        )
    if source.has_other_budget:
        partial.append("A budget is not the protocol's.")
    values = values[values.index.isin(counts.index, level="instance")]
    if year == 2017:
        parts = _score_2017(values.groupby("instance").mean(), dimensions)
    else:
        parts = _score_2022(values, _evaluations(source, values), dimensions)
        if (counts.nunique(axis=1) > 1).any():
            partial.append("Where an algorithm has fewer runs, each of them weighs more.")
    return Scores(year, parts.sort_values("Score", ascending=False, kind="stable"), tuple(partial))


def rounding_cautions(scores: Scores, rounded: Source) -> list[str]:
    """The official score takes each error as it was printed, so a missing digit can win."""
    other = scores_of(rounded, scores.year)
    changed = [name for name, rank in other.ranks.items() if rank != scores.ranks[name]]
    if not changed:
        return []
    places = listed([f"{name} has rank {other.ranks[name]}" for name in changed], 20)
    return [
        "The score takes each error as it was printed, as the organisers do. If all are rounded "
        f"alike, {places}."
    ]


def _score_2017(means: pd.DataFrame, dimensions: dict[str, int]) -> pd.DataFrame:
    weights = means.index.map(dimensions).map(_WEIGHTS_2017)
    parts = {}
    for name, measure in (("Score1", means), ("Score2", means.rank(axis=1))):
        sums = measure.mul(weights, axis=0).sum()
        parts[name] = 50 * (sums.min() / sums).where(sums > 0, 1.0)
    return pd.DataFrame(parts).assign(Score=parts["Score1"] + parts["Score2"])


def _evaluations(source: Source, errors: pd.DataFrame) -> pd.DataFrame:
    spent = (
        errors * np.nan if source.evaluations is None else source.evaluations.reindex_like(errors)
    )
    if lacking := list(errors.columns[(errors.notna() & spent.isna()).any()]):
        raise InputError(
            "the score of CEC 2022 needs each run's error and its evaluations, and the evaluations "
            f"of {abridge(lacking)} are not known. A table gives them in a column 'evaluations'."
        )
    return spent


def _score_2022(
    errors: pd.DataFrame, spent: pd.DataFrame, dimensions: dict[str, int]
) -> pd.DataFrame:
    wins = pd.DataFrame(0.0, errors.columns, sorted({dimensions[name] for name, _ in errors.index}))
    for instance, own in errors.groupby("instance"):
        is_run = own.notna().to_numpy()
        _, owner = np.nonzero(is_run)
        keys = np.column_stack([own.to_numpy()[is_run], spent.loc[own.index].to_numpy()[is_run]])
        _, place = np.unique(keys, axis=0, return_inverse=True)
        # By place and algorithm, the weight of its runs there.
        weight = np.zeros((place.max() + 1, is_run.shape[1]))
        np.add.at(
            weight, (place.ravel(), owner), (is_run.sum(axis=0).max() / is_run.sum(axis=0))[owner]
        )
        rivals = weight.sum(axis=1, keepdims=True) - weight
        beaten = rivals.sum(axis=0) - rivals.cumsum(axis=0) + rivals / 2
        wins[dimensions[instance]] += (weight * beaten).sum(axis=0)
    return wins.rename(columns="{}D".format).assign(Score=wins.sum(axis=1)).round(6)
