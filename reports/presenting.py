"""Applying a `Presentation`: choosing and naming what is reported, and fixing its form."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import product
from typing import Any

from matplotlib.figure import Figure

from surgbench.core import InputError
from surgbench.core.errors import suggest
from surgbench.core.naming import swept_label
from surgbench.core.presentation import Form, Presentation, current_form
from surgbench.core.results import Results
from surgbench.reports.competition.selecting import meets
from surgbench.reports.figures.rendering import Draw
from surgbench.reports.figures.style import Palette
from surgbench.reports.pages.document import Plot, Section, Table
from surgbench.reports.reading.samples import Samples
from surgbench.reports.statistics.comparison import Comparison, Criteria

_LONGEST_LABEL = 20


def chosen_results(results: Results, presentation: Presentation) -> Results:
    """The runs that are reported, under their labels."""
    _check_known([*presentation.algorithms, *presentation.names], results.algorithms)
    if presentation.algorithms:
        results = results.only(presentation.algorithms)
    if presentation.where:
        labels = {
            name: {key: str(own) for key, own in body.items() if isinstance(own, int | str)}
            for name, body in results.instances.items()
        }
        is_kept = meets(results.runs, labels, presentation.where, results.title)
        results = results.of_runs(results.runs[is_kept])
    return results


def checked_names(names: Mapping[str, str], labels: Iterable[str]) -> dict[str, str]:
    """Those of the labels that are reported. Two algorithms cannot get one name."""
    printed = [names.get(label, label) for label in labels]
    for name in (name for name in printed if printed.count(name) > 1):
        raise InputError(f"names: two algorithms would both be printed as '{name}'")
    return {label: name for label, name in names.items() if name in printed}


def named_samples(samples: Samples, names: Mapping[str, str]) -> Samples:
    _check_known(names, samples.values)
    return samples.with_names(checked_names(names, samples.values))


def named_control(criteria: Criteria, names: Mapping[str, str]) -> Criteria:
    control = criteria.control
    return criteria.model_copy(update={"control": control and names.get(control, control)})


def _check_known(labels: Iterable[str], known: Iterable[str]) -> None:
    for label in (label for label in labels if label not in known):
        raise InputError(f"no algorithm '{label}'. {suggest(label, known)}")


def palette_of(names: Iterable[str], comparison: Comparison) -> Palette:
    control = comparison.criteria.control
    return Palette(names, comparison.order, [*filter(None, [control]), *comparison.ranked])


def form_of(presentation: Presentation, sweeps: Mapping[str, Mapping[str, list[Any]]]) -> Form:
    """A sweep's long labels keep just their values, as in `de (20, 0.5)`."""
    labels: dict[str, str] = {}
    for label, settings in sweeps.items():
        own = {
            swept_label(
                label, dict(zip(settings, values, strict=True))
            ): f"{label} ({', '.join(map(str, values))})"
            for values in product(*settings.values())
        }
        labels |= own if max(map(len, own)) > _LONGEST_LABEL else {}
    return Form(presentation.numbers, presentation.width, presentation.axis, labels)


def in_current_form(sections: Sequence[Section]) -> list[Section]:
    """A figure is drawn later, so it is given the form that holds now."""

    def bound(part: str | Table | Plot) -> str | Table | Plot:
        if isinstance(part, Plot):
            return replace(part, draw=partial(_drawn, part.draw, current_form()))
        return part

    return [replace(own, parts=list(map(bound, own.parts))) for own in sections]


def with_palette_note(sections: Sequence[Section], palette: Palette) -> list[Section]:
    """Our figures that are given the palette show only the algorithms that it chooses."""

    def noted(part: str | Table | Plot) -> str | Table | Plot:
        if isinstance(part, Plot) and any(own is palette for own in getattr(part.draw, "args", ())):
            return replace(part, caption=part.caption + palette.note)
        return part

    return [replace(own, parts=list(map(noted, own.parts))) for own in sections]


def _drawn(draw: Draw, form: Form) -> Figure:
    with form.applied():
        return draw()
