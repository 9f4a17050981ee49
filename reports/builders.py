"""The reports themselves: of a study, of anyone's table, and of a tuning."""

import html
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from surgbench.core import InputError
from surgbench.core.errors import suggest
from surgbench.core.files.stated import all_used
from surgbench.core.files.text import notes
from surgbench.core.loading.hooks import ReportSection
from surgbench.core.presentation import Presentation
from surgbench.core.results import Results, TuningHistory
from surgbench.reports.competition.against import with_published
from surgbench.reports.competition.ihtc import is_final
from surgbench.reports.competition.joining import at_printed_precision, joined
from surgbench.reports.competition.reading import (
    Reading,
    is_competition,
    read_source,
    read_sources,
    table_source,
)
from surgbench.reports.competition.scores import (
    Scores,
    rounding_cautions,
    scores_of,
    usual_score,
    year_of,
)
from surgbench.reports.competition.source import study_names
from surgbench.reports.figures.style import Palette
from surgbench.reports.pages.document import Plot, Section, Table, Verdict
from surgbench.reports.pages.page import page_text, write_page
from surgbench.reports.presenting import (
    checked_names,
    chosen_results,
    form_of,
    in_current_form,
    named_control,
    named_samples,
    palette_of,
    with_palette_note,
)
from surgbench.reports.reading.own_metrics import with_direction
from surgbench.reports.reading.results_table import read_samples
from surgbench.reports.reading.samples import Samples
from surgbench.reports.sections.plugged import (
    StudyView,
    installed_sections,
    left_out,
    plugged_sections,
)
from surgbench.reports.sections.progress import with_areas
from surgbench.reports.sections.statistics import statistics_sections, summary_table
from surgbench.reports.sections.study import closing_sections, provenance_parts, study_sections
from surgbench.reports.sections.tuning import tuning_section, tuning_verdict
from surgbench.reports.sections.verdict import judge
from surgbench.reports.statistics.comparison import Comparison, Criteria, compare
from surgbench.reports.wording import listed


@dataclass(frozen=True)
class Report:
    """The statistics, their verdict and the sections that show them."""

    title: str
    comparison: Comparison
    verdict: Verdict
    sections: list[Section]
    scores: Scores | None = None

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
    results: Results,
    metric: str | None = None,
    criteria: Criteria | None = None,
    *,
    sections: Iterable[type[ReportSection]] = (),
    against: Sequence[Results | str | Path] = (),
    score: str | None = None,
    reading: Reading | None = None,
    presentation: Presentation | None = None,
    maximize: bool | None = None,
) -> Report:
    """The full report of a study, for one metric. The control defaults to the study's.

    `sections` are added to those of the installed plugins. `against` are sources of published
    results, and `reading` says how to read those that are tables. `score` is cec2017, cec2022 or
    ihtc2024.
    `presentation` replaces keys of the study's table `[report]`. `maximize` says which way a
    problem's own metric is better.
    """
    presentation = Presentation.parse(results.study.get("report", {}), "report").overridden(
        presentation
    )
    results, criteria = chosen_results(results, presentation), criteria or Criteria()
    if criteria.control is None and results.study.get("control") in results.algorithms:
        criteria = criteria.model_copy(update={"control": results.study["control"]})
    if names := checked_names(presentation.names, results.algorithms):
        results, criteria = results.renamed(names), named_control(criteria, names)
    results = results.with_tables_kept()
    if metric == "aocc" and metric not in results.runs:
        results = with_areas(results)
    if metric in results.runs or maximize is not None:
        results = with_direction(results, metric, maximize)
    if against and metric and metric not in results.runs:  # It names a column of their table.
        metric, reading = None, replace(reading or Reading(), metric=metric)
    own, samples, cautions = results, Samples.from_results(results, metric), list[str]()
    source, rounding = read_source(results, year=year_of(score)) if score else None, ""
    if against:
        reading = reading or Reading()
        with all_used("the published results", reading, reading.options):
            results, source = with_published(own, against, reading, metric)
        rounded, rounding, cautions = at_printed_precision(source)
        samples, cautions = rounded.renamed(study_names(own)), [*source.cautions, *cautions]
        _check_runs_used(reading, samples)
        score = score or usual_score(source)
    scores = scores_of(source, year_of(score)) if source and score else None
    if scores and source and against:
        cautions += rounding_cautions(scores, replace(source, samples=rounded))
    order = list(own.algorithms) if presentation.algorithms else []
    comparison = compare(samples, criteria, order=order)
    is_plain = metric in (None, results.objective) and not against
    optimised = _optimised(results, comparison) if is_plain else None
    with form_of(presentation, results.study.get("sweep", {})).applied():
        report = _full_report(results, comparison, optimised, list(sections))
        return _with_sources(report, rounding, cautions, scores, list(own.algorithms))


def _full_report(
    results: Results,
    comparison: Comparison,
    optimised: Comparison | None,
    sections: list[type[ReportSection]],
) -> Report:
    palette = palette_of([*results.algorithms, *results.published], comparison)
    cpu = results.runs.astype({"cpu_seconds": float}).groupby("algorithm")["cpu_seconds"].mean()
    opening = statistics_sections(comparison, palette, cpu)
    if optimised:
        opening.insert(
            1, Section("What was optimised", [summary_table(optimised, name="optimised")])
        )
    study = StudyView(results, comparison.samples, palette, comparison)
    opening = with_palette_note(opening + study_sections(study), palette)
    closing, installed = closing_sections(study), list(installed_sections())
    plugged, warnings = plugged_sections(installed + sections, study, opening + closing)
    for remark in left_out([own for own in sections if own not in installed], results):
        notes.warning(remark)
    verdict = judge(comparison, results, optimised)
    verdict = replace(verdict, warnings=warnings + verdict.warnings)
    return Report(results.title, comparison, verdict, in_current_form(opening + plugged + closing))


def sources_report(
    sources: Sequence[Results | str | Path],
    criteria: Criteria | None = None,
    *,
    score: str | None = None,
    reading: Reading | None = None,
    paired: bool | None = None,
    presentation: Presentation | None = None,
) -> Report:
    """The statistics for several tables, studies and competitions' files together."""
    reading, presentation = reading or Reading(), presentation or Presentation()
    if presentation.where:
        raise InputError("for these sources, give `where` in the options of `reading`")
    if presentation.algorithms:
        reading = reading.changed(algorithms=presentation.algorithms)
    (first, *others), year = sources, year_of(score) if score else None
    names = listed([own.title if isinstance(own, Results) else str(own) for own in sources])
    with all_used(names, reading, reading.options):
        is_table = not isinstance(first, Results) and not is_competition(Path(first))
        if is_table and not (others or score or is_final(Path(str(first)), reading.options)):
            table = table_source(Path(str(first)), reading, paired)
            _check_runs_used(reading, table.samples, paired)
            return table_report(table.samples, table.name, criteria, presentation)
        source = joined(read_sources(sources, reading, year))
    algorithms = reading.algorithms
    for name in (name for name in algorithms if name not in source.samples.values):
        raise InputError(f"no algorithm '{name}'. {suggest(name, source.samples.values)}")
    if algorithms:
        source = replace(source, samples=source.samples.of(algorithms))
    samples, rounding, cautions = source.samples, "", list[str]()
    _check_runs_used(reading, samples, paired)
    if source.years and not all(isinstance(given, Results) for given in sources):
        samples, rounding, cautions = at_printed_precision(source)
    if paired is not None:
        samples = replace(samples, paired=paired)
    scores = scores_of(source, year_of(score)) if score else None
    if scores and len(sources) > 1:
        cautions += rounding_cautions(scores, replace(source, samples=samples))
    report = table_report(samples, source.name, criteria, presentation)
    if scores and presentation.names:
        scores = scores_of(
            replace(source, samples=source.samples.with_names(presentation.names)), scores.year
        )
    with form_of(presentation, {}).applied():
        return _with_sources(report, rounding, [*source.cautions, *cautions], scores, [])


def _check_runs_used(reading: Reading | None, samples: Samples, paired: bool | None = None) -> None:
    if paired is not None and not samples.has_runs:
        raise InputError("--paired and --unpaired have no effect, since no instance has two runs")
    if reading and reading.runs is not None and samples.deviations is None:
        raise InputError("--runs is for a table of mean ± SD, and no source is such a table")


def _with_sources(
    report: Report, method: str, cautions: list[str], scores: Scores | None, ours: Sequence[str]
) -> Report:
    verdict, sections = report.verdict, report.sections
    if scores:
        cautions = [*scores.cautions(), *cautions]
        verdict = replace(verdict, headline=f"{verdict.headline} {scores.sentence(ours)}")
        sections = [Section("Competition score", [scores.table()]), *sections]
    verdict = replace(verdict, warnings=list(dict.fromkeys([*cautions, *verdict.warnings])))
    verdict = replace(verdict, method=f"{verdict.method} {method}".strip())
    return replace(report, verdict=verdict, sections=sections, scores=scores)


def _optimised(results: Results, outcome: Comparison) -> Comparison | None:
    """The first search's fitness, unless it ranks the runs just as the outcome does."""
    if not outcome.decisions or not results.runs["planned_fitness"].notna().any():
        return None
    if "value" in results.runs:  # The outcome is the fitness itself.
        return None
    samples = Samples.from_results(results, "planned_fitness")
    if samples.ranks.equals(outcome.samples.ranks):
        return None
    criteria = outcome.criteria.model_copy(update={"margin": None})
    return compare(samples, criteria, order=outcome.stated_order)


def table_report(
    samples: Samples | pd.DataFrame,
    title: str = "Comparison",
    criteria: Criteria | None = None,
    presentation: Presentation | None = None,
) -> Report:
    """The same statistics for results from anywhere."""
    presentation = presentation or Presentation()
    names, chosen = presentation.names, presentation.algorithms
    samples = named_samples(
        samples if isinstance(samples, Samples) else read_samples(samples), names
    )
    order = [names.get(label, label) for label in chosen]
    if order and set(order) < set(samples.values):
        samples = samples.of(order)
    comparison = compare(samples, named_control(criteria or Criteria(), names), order=order)
    palette = palette_of(comparison.samples.values, comparison)
    with form_of(presentation, {}).applied():
        sections = with_palette_note(statistics_sections(comparison, palette), palette)
        return Report(title, comparison, judge(comparison), in_current_form(sections))


def tuning_report(histories: Sequence[TuningHistory], test: Results) -> Report:
    """Whether tuning helped on the test runs, and how each search went."""
    pairs = [(history.algorithm, f"{history.algorithm}-tuned") for history in histories]
    names = [name for pair in pairs for name in pair]
    samples = Samples.from_results(test, histories[0].metric)
    # The question is each algorithm against its own defaults, so only those pairs are tested.
    # They met the same runs, so one algorithm's failures must not unpair another's.
    comparison = compare(replace(samples, values=samples.values[names], paired=True), pairs=pairs)
    palette = Palette(names)
    with form_of(Presentation.parse(test.study.get("report", {}), "report"), {}).applied():
        sections = statistics_sections(comparison, palette)[:2]
        sections += [tuning_section(own, place, palette) for place, own in enumerate(histories, 1)]
        sections.append(Section("Provenance", list(provenance_parts(test, palette))))
        sections = in_current_form(sections)
    verdict = tuning_verdict(histories, comparison, test)
    warnings = plugged_sections(installed_sections(), StudyView(test, samples, palette), [])[1]
    verdict = replace(verdict, warnings=verdict.warnings + warnings)
    return Report(test.title, comparison, verdict, sections)
