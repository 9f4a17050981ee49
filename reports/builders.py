"""The reports themselves: of a study, of anyone's table, and of a tuning."""

import html
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import pandas as pd

from surgbench.core.files.writing import file_stem
from surgbench.core.results import Results, TuningHistory
from surgbench.reports.figures import tuning
from surgbench.reports.figures.style import Palette
from surgbench.reports.pages.document import Plot, Section, Table, Verdict
from surgbench.reports.pages.page import page_text, write_page
from surgbench.reports.reading.samples import Samples
from surgbench.reports.sections.statistics import statistics_sections, summary_table
from surgbench.reports.sections.study import study_sections
from surgbench.reports.sections.verdict import describe_pair, judge
from surgbench.reports.statistics.comparison import Comparison, Criteria, compare
from surgbench.reports.wording import count


@dataclass(frozen=True)
class Report:
    """The statistics, their verdict and the sections that show them."""

    title: str
    comparison: Comparison
    verdict: Verdict
    sections: list[Section]

    def tables(self) -> dict[str, Table]:
        """Every table by its file's stem."""
        return {p.name: p for s in self.sections for p in s.parts if isinstance(p, Table)}

    def figures(self) -> dict[str, Plot]:
        """Every figure by its file's stem. Each shows itself in a notebook; `draw()` makes it."""
        return {p.name: p for s in self.sections for p in s.parts if isinstance(p, Plot)}

    def __repr__(self) -> str:
        return f"<Report: {self.verdict.headline}>"

    def _repr_html_(self) -> str:
        # A frame keeps the page's style from changing the notebook's.
        page = html.escape(page_text(self.title, self.verdict, self.sections))
        return f'<iframe sandbox srcdoc="{page}" style="width:100%;height:40rem;border:0"></iframe>'

    def write(self, folder: str | Path) -> Path:
        """Write `report.html`, `figures/` and `tables/`; returns the page's path."""
        return write_page(Path(folder) / "report.html", self.title, self.verdict, self.sections)


def study_report(
    results: Results, metric: str | None = None, criteria: Criteria | None = None
) -> Report:
    """The full report of a study, for one metric. The control defaults to the study's."""
    criteria = criteria or Criteria()
    if criteria.control is None and results.study.get("control") in results.algorithms:
        criteria = criteria.model_copy(update={"control": results.study["control"]})
    comparison = compare(Samples.from_results(results, metric), criteria)
    palette = Palette(results.algorithms, comparison.order)
    cpu = results.runs.astype({"cpu_seconds": float}).groupby("algorithm")["cpu_seconds"].mean()
    sections = statistics_sections(comparison, palette, cpu)
    optimised = _optimised(results, comparison) if metric in (None, results.objective) else None
    if optimised:
        table = summary_table(optimised, name="optimised")
        sections.insert(1, Section("What was optimised", [table]))
    sections += study_sections(results, comparison.samples, palette)
    return Report(results.title, comparison, judge(comparison, results, optimised), sections)


def _optimised(results: Results, outcome: Comparison) -> Comparison | None:
    """The first search's fitness, unless it ranks the runs just as the outcome does."""
    if not outcome.decisions or not results.runs["planned_fitness"].notna().any():
        return None
    if "value" in results.runs:  # The outcome is the fitness itself.
        return None
    samples = Samples.from_results(results, "planned_fitness")
    if samples.ranks.equals(outcome.samples.ranks):
        return None
    return compare(samples, outcome.criteria.model_copy(update={"margin": None}))


def table_report(
    samples: Samples | pd.DataFrame, title: str = "Comparison", criteria: Criteria | None = None
) -> Report:
    """The same statistics for results from anywhere."""
    comparison = compare(samples, criteria)
    sections = statistics_sections(comparison, Palette(comparison.samples.values, comparison.order))
    return Report(title, comparison, judge(comparison), sections)


def tuning_report(histories: Sequence[TuningHistory], test: Results) -> Report:
    """Whether tuning helped on the test days, and how each search went."""
    pairs = [(history.algorithm, f"{history.algorithm}-tuned") for history in histories]
    names = [name for pair in pairs for name in pair]
    samples = Samples.from_results(test, histories[0].metric)
    # The question is each algorithm against its own defaults, so only those pairs are tested.
    comparison = compare(replace(samples, values=samples.values[names]), pairs=pairs)
    outcomes: dict[str, list[str]] = {
        "helped": [],
        "harmed": [],
        "did not significantly change": [],
    }
    findings = []
    for history, (default, tuned) in zip(histories, pairs, strict=True):
        found = comparison.decision(default, tuned)
        winner = found.winner if found and history.best_trial else None
        kind = {tuned: "helped", default: "harmed"}.get(
            winner or "", "did not significantly change"
        )
        outcomes[kind].append(default)
        if history.best_trial:
            findings.append(describe_pair(comparison, tuned, default))
        else:
            findings.append(f"No trial beat the defaults of {default}, so {tuned} keeps them.")
    summary = "; ".join(f"{kind} {', '.join(some)}" for kind, some in outcomes.items() if some)
    headline = f"On unseen days, tuning {summary}."
    verdict = replace(judge(comparison, test), headline=headline, findings=findings)
    palette = Palette(names)
    sections = statistics_sections(comparison, palette)[:2]
    sections += [_trials(history, place, palette) for place, history in enumerate(histories, 1)]
    return Report(test.title, comparison, verdict, sections)


def _trials(history: TuningHistory, place: int, palette: Palette) -> Section:
    name, trials = history.algorithm, history.trials
    stem, colour = f"{place}-{file_stem(name)}", palette.colour(f"{name}-tuned")
    states = ", ".join(
        f"{amount} {state}" for state, amount in trials["state"].value_counts().items()
    )
    rows = [
        (key, _shown(value), _shown(history.best[key])) for key, value in history.defaults.items()
    ]
    winner = pd.DataFrame(rows, columns=["Parameter", "Default", "Tuned"])
    parts: list[str | Table | Plot] = [
        f"{count(len(trials), 'trial')} ({states}) on {trials['days'].max()} training runs. "
        f"Trial {history.best_trial} won. Its training score is optimistic, "
        "since it was chosen for it.",
        Table(f"parameters-{stem}", f"Parameters of {name}.", winner),
        Plot(
            f"history-{stem}",
            "Each trial's mean on the training days that it ran.",
            partial(tuning.trial_history, history, colour),
        ),
        Plot(
            f"slices-{stem}",
            "Scores by parameter. The dotted line is the winner.",
            partial(tuning.slices, history, colour),
        ),
    ]
    if history.importance:
        caption = "How much each parameter sets the best trials apart (PED-ANOVA)."
        parts.append(
            Plot(f"importance-{stem}", caption, partial(tuning.importance, history, colour))
        )
    listed = trials.assign(
        error=trials["error"].map(lambda text: text.partition("\n")[0], na_action="ignore")
    )
    every = pd.concat([listed, history.parameters], axis=1)
    parts.append(Table(f"trials-{stem}", f"Every trial of {name}.", every, folded=True))
    return Section(f"Tuning {name}", parts)


def _shown(value: object) -> str:
    return f"{value:.4g}" if isinstance(value, float) else str(value)
