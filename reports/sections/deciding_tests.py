"""The tests that decide, and the numbers from which anyone can repeat them."""

from functools import partial

import numpy as np
import pandas as pd

from surgbench.reports.figures import ranks
from surgbench.reports.figures.style import Palette
from surgbench.reports.pages.document import Parts, Plot, Table
from surgbench.reports.sections.verdict import name_of_test
from surgbench.reports.statistics import exact
from surgbench.reports.statistics.comparison import Comparison
from surgbench.reports.statistics.deciding import ranked_differences
from surgbench.reports.wording import p_value

_P_VALUES = dict.fromkeys(["p", "Holm p"], p_value)
#: The `method` of SciPy's test that gives our p-value, and when it does.
_METHODS = {
    'method="exact"': "no two sizes tie",
    (
        "method=scipy.stats.PermutationMethod(n_resamples=2**20, batch=2**12)"
    ): "sizes tie (with more than 20 "
    "differences SciPy samples, and comes close to our exact value)",
    'method="asymptotic"': (
        f"there are over {exact.MOST_UNTIED} differences, or over {exact.MOST_TIED} with ties"
    ),
}


def deciding_parts(comparison: Comparison, palette: Palette) -> Parts:
    if not comparison.decisions:
        return
    caption = "The verdict's p-values, Holm-adjusted. Blue: the row is better. Orange: it is worse."
    yield Plot(
        "p-values", caption + _doubt(comparison), partial(ranks.p_value_map, comparison, palette)
    )
    yield from _tables(comparison, "", "")
    if len(by_instance := _by_instance(comparison)):
        caption = (
            f"The p-value of each algorithm against {comparison.reference} on each instance alone. "
            "They give the marks in the table of results, and are not adjusted."
        )
        formats = dict.fromkeys(by_instance, p_value)
        frame = by_instance.reset_index(names="Instance", allow_duplicates=True)
        yield Table("p-by-instance", caption, frame, formats, folded=True, figures=True)
    for dimension, own in comparison.by_dimension.items():
        if own.decisions:
            yield from _tables(own, f"-d{dimension}", f" in dimension {dimension}")


def _doubt(comparison: Comparison) -> str:
    return (
        " A question mark means that no winner is named, because another reasonable "
        "choice, such as a tolerance for round-off, gives another answer."
    ) * any(test.withheld for test in comparison.decisions)


def _tables(comparison: Comparison, suffix: str, where: str) -> Parts:
    rows = [
        (t.a, t.b, t.pairs, t.p, t.p_holm, "?" if t.withheld else t.winner, t.r_plus, t.r_minus)
        for t in comparison.decisions
    ]
    frame = pd.DataFrame(rows, columns=["A", "B", "n", "p", "Holm p", "Better", "R+", "R−"])
    caption = f"The tests that decide{where}: {name_of_test(comparison)}.{_doubt(comparison)}"
    data = ranked_differences(comparison.samples, comparison.decisions)
    if len(data):
        caption += " R+ is the sum of the ranks where A is better, and R− where B is."
    else:
        frame = frame.drop(columns=["R+", "R−"])
    formats = _P_VALUES | dict.fromkeys(["R+", "R−"], "{:g}".format)
    yield Table(f"verdict{suffix}", caption, frame, formats, len(frame) > 15)
    if len(data):
        caption = f"The numbers that the verdict{where} ranks. {_origin(comparison)} {_call(data)}"
        yield Table(f"verdict-data{suffix}", caption, data, {"difference": "{:.9g}".format}, True)


def _origin(comparison: Comparison) -> str:
    samples = comparison.samples
    if not samples.several:
        return "Each is a minus b in one replication."
    values = f"the {samples.average}s of their runs" if samples.has_runs else "their values"
    formula = "200 (a − b) / (|a| + |b|)" if samples.relative else "a − b"
    sentences = [f"Each is {formula}, where a and b are {values} on one instance."]
    if np.isinf(samples.values).any(axis=None):
        sentences.append("More infeasible runs count as the largest possible difference.")
    if samples.tolerance:
        sentences.append(f"Values within {samples.tolerance:g} of each other give 0.")
    if samples.dimensions:
        sentences.append("A function has the mean over its dimensions.")
    return " ".join(sentences)


def _call(data: pd.DataFrame) -> str:
    used, (untied, tied, large) = set(), _METHODS
    for _, sizes in data.loc[data["difference"] != 0].groupby(["a", "b"])["difference"]:
        own = exact.ranks_of(abs(sizes.to_numpy()))
        is_exact = exact.signed_ranks_are_exact(own)
        used.add(large if not is_exact else tied if exact.has_ties(own) else untied)
    first, *others = [method for method in _METHODS if method in used] or [untied]
    call = (
        f"With d as one pair's differences, scipy.stats.wilcoxon(d[d != 0], {first}) gives its p."
    )
    return " ".join([call, *(f"Use {method} if {_METHODS[method]}." for method in others)])


def _by_instance(comparison: Comparison) -> pd.DataFrame:
    ours = comparison.reference
    columns = {
        name: {instance: test.p for instance, test in comparison.instance_tests(name, ours).items()}
        for name in comparison.order
        if name != ours and comparison.samples.several
    }
    return pd.DataFrame(columns).reindex(comparison.samples.instances).dropna(how="all")
