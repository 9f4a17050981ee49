"""The full algorithm against each variant that lacks one of its parts."""

from dataclasses import replace

import pandas as pd

from surgbench.core.files.writing import file_stem
from surgbench.core.naming import ablated_label
from surgbench.reports.pages.document import Parts, Table
from surgbench.reports.sections.paper_table import marks_of, tally
from surgbench.reports.sections.plugged import StudyView
from surgbench.reports.sections.statistics import differences_plot, summary_table
from surgbench.reports.statistics.comparison import Comparison, compare
from surgbench.reports.wording import p_value, two_places


def ablation_parts(study: StudyView) -> Parts:
    results, whole = study.results, study.comparison
    for label, changes in results.study.get("ablation", {}).items():
        full = results.names.get(label, label)
        labels = {ablated_label(label, name): f"{name} = {off}" for name, off in changes.items()}
        named = {results.names.get(own, own): change for own, change in labels.items()}
        variants = {
            name: change for name, change in named.items() if name in study.samples.algorithms
        }
        if not whole or not variants or full not in study.samples.algorithms:
            continue
        criteria = whole.criteria.model_copy(update={"control": full})
        own = compare(study.samples.of([full, *variants]), criteria, order=[full, *variants])
        stem = f"ablation-of-{file_stem(label)}"
        yield _table(stem, whole, own, variants)
        for plot in differences_plot(own, study.palette):
            yield replace(plot, name=stem)


def _table(stem: str, whole: Comparison, own: Comparison, variants: dict[str, str]) -> Table:
    full, summary = own.reference, summary_table(whole).frame.set_index("Algorithm")
    # A pair has one deciding p-value, so the verdict's is used wherever it has one.
    deciding = whole if all(whole.decision(full, name) for name in variants) else own
    rows = [[full, "none", *summary.loc[full, ["Mean", "Rank"]], None, None, None]]
    for name, change in variants.items():
        test, effect = deciding.decision(full, name), "not shown"
        if test and test.winner:
            effect = "helps" if test.winner == full else "harms"
        marks = tally(marks_of(own, name)) if own.samples.several else None
        rows.append(
            [
                name,
                change,
                *summary.loc[name, ["Mean", "Rank"]],
                marks,
                test and test.p_holm,
                effect,
            ]
        )
    columns = ["Algorithm", "Change", "Mean", "Rank", "+ / = / −", "Holm p", "The part"]
    caption = (
        f"{full} against each variant that lacks one part: the "
        f"{whole.samples.comparable[1]}, and the "
        f"mean rank. A part helps if {full} is significantly better than the variant without it."
    )
    if own.samples.several:
        caption += " + / = / − counts the instances where the variant is better, alike or worse."
    frame = pd.DataFrame(rows, columns=columns).dropna(axis=1, how="all")
    return Table(stem, caption, frame, {"Holm p": p_value, "Rank": two_places})
