"""report, export and compare."""

import io
import json
import sys
from dataclasses import asdict, replace
from pathlib import Path
from typing import Annotated, Any

import typer

from surgbench.cli import options as shared
from surgbench.cli.flags import CheckedCommand
from surgbench.cli.terminal import say, show_report
from surgbench.core.files.transaction import all_or_nothing

app = typer.Typer()


@app.command(cls=CheckedCommand)
def report(
    folder: shared.Folder,
    metric: Annotated[
        str | None, typer.Option(help="A column of runs.csv. [default: the objective]")
    ] = None,
    maximize: Annotated[
        bool | None,
        typer.Option("--maximize/--minimize", help="For a metric of the problem's own."),
    ] = None,
    alpha: shared.Alpha = 0.05,
    margin: shared.Margin = None,
    control: shared.Control = None,
    pairwise: shared.Pairwise = False,
    plugin: shared.Plugins = None,
    tolerance: shared.Tolerance = None,
    average: shared.Average = None,
    against: Annotated[
        list[Path] | None,
        typer.Option(metavar="SOURCE", help="Published results to rank with; may be repeated."),
    ] = None,
    score: shared.Score = None,
    best_known: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="A table of each instance's best known value."),
    ] = None,
    runs: shared.Runs = None,
    dimension: shared.Dimension = None,
    numbering: shared.Numbering = None,
    column: shared.Columns = None,
    sheet: shared.Sheet = None,
    encoding: shared.Encoding = None,
    decimal: shared.Decimal = None,
    where: shared.Where = None,
    transpose: shared.Transpose = False,
    ignore: shared.Ignore = "",
    infeasible: shared.Infeasible = None,
    algorithms: Annotated[
        str,
        typer.Option(metavar="A,B", help="Just these, in this order.", show_default=False),
    ] = "",
    names: shared.Names = None,
    numbers: shared.Numbers = None,
    width: shared.Width = None,
    axis: shared.Axis = None,
) -> None:
    """Build the report again from a folder's store. Only --plugin files are run, for sections."""
    from surgbench.core import InputError
    from surgbench.reports import Criteria, Reading, with_best_known
    from surgbench.studies import load_results

    sections = []
    if plugin:
        from surgbench.core import Registry

        registry = Registry(plugin)
        for file in (file for file in registry.files if file.path in registry.failures):
            raise InputError(f"{file.path} failed to load: {registry.failures[file.path]}")
        sections = registry.sections
    results, chosen = load_results(folder), shared.names([algorithms])
    ours = [name for name in chosen if name in results.algorithms or not against]
    # Beside published results, conditions are about those.
    conditions = (
        []
        if against
        else [*(where or ()), *([f"dimension={dimension}"] if dimension is not None else [])]
    )
    presentation = shared.presentation(
        names, algorithms=ours, where=conditions, numbers=numbers, width=width, axis=axis
    )
    stated = {"alpha": alpha, "margin": margin, "control": control}
    criteria = Criteria.parse(stated | {"tolerance": tolerance, "average": average}, "options")
    others = {"where": where, "ignore": shared.names([ignore]), "infeasible": infeasible}
    options = shared.read_options(column, sheet, encoding, decimal, None, **others)
    write_report(
        folder,
        pairwise,
        metric=metric,
        criteria=criteria,
        sections=sections,
        against=_sources(against or []),
        score=score,
        reading=Reading(
            None,
            None,
            options,
            transpose,
            runs,
            dimension,
            numbering,
            [name for name in chosen if name not in ours],
        ),
        presentation=presentation,
        results=with_best_known(results, best_known) if best_known else results,
        maximize=maximize,
    )


def write_report(folder: Path, pairwise: bool, results: Any = None, **arguments: Any) -> None:
    """Show a study's report, and write it beside the store. A bundle's goes to NAME-report."""
    from surgbench.reports import study_report
    from surgbench.studies import load_results

    built = study_report(results or load_results(folder), **arguments)
    show_report(built, pairwise)
    if folder.is_file():
        is_bundle = folder.suffix.lower() == ".zip"
        folder = folder.with_name(f"{folder.stem}-report") if is_bundle else folder.parent
    say(f"Report: {built.write(folder)}")


def _sources(paths: list[Path]) -> list[Any]:
    """Studies are loaded here, since reports know nothing of stores."""
    from surgbench.studies import load_results
    from surgbench.studies.store.seal import is_study

    return [
        replace(load_results(path), title=path.name) if is_study(path) else path for path in paths
    ]


@app.command(cls=CheckedCommand)
@all_or_nothing()
def export(
    folder: shared.Folder,
    table: Annotated[
        str | None, typer.Option(help="Such as schedules or convergence. [default: runs]")
    ] = None,
    output: Annotated[
        Path | None, typer.Option(help="A .csv or .parquet file. [default: standard output]")
    ] = None,
    ioh: Annotated[
        Path | None, typer.Option(metavar="FOLDER", help="Write IOHprofiler data instead.")
    ] = None,
    cec: Annotated[
        Path | None, typer.Option(metavar="FOLDER", help="Write the CEC organisers' files instead.")
    ] = None,
    bundle: Annotated[
        Path | None, typer.Option(metavar="FILE.zip", help="Write all that a replay needs instead.")
    ] = None,
    solutions: Annotated[
        Path | None, typer.Option(metavar="FOLDER", help="Write the best plans of ihtc instead.")
    ] = None,
) -> None:
    """Write a stored table, IOHprofiler data, a competition's files, or a bundle for a reviewer."""
    from surgbench.reports import export_cec, export_ioh, export_table
    from surgbench.studies import load_results

    results = load_results(folder)
    if ioh:
        export_ioh(results, ioh)
    if cec:
        export_cec(results, cec)
        say(f"Wrote {cec}. Its README.md says where the study departs from the protocol.")
    if bundle:
        from surgbench.studies import export_bundle

        say(f"Wrote {bundle}, with {', '.join(export_bundle(folder, bundle))}.")
    if solutions:
        from surgbench.problems.ihtc import export_solutions

        say(f"Wrote {len(export_solutions(results, solutions))} solutions to {solutions}.")
    if table or output or not (ioh or cec or bundle or solutions):
        if not output and isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(
                encoding="utf-8", newline=""
            )  # Whatever the console's code page.
        export_table(results, table or "runs", output or sys.stdout)


@app.command(cls=CheckedCommand)
def compare(
    results: Annotated[
        list[Path],
        typer.Argument(
            help="Tables, studies' folders, or folders or archives of competition files."
        ),
    ],
    metric: Annotated[
        str | None, typer.Option(help="In a long table, the column to compare.")
    ] = None,
    maximize: Annotated[
        bool | None, typer.Option("--maximize/--minimize", help="Higher is better, or lower is.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the statistics as JSON.")] = False,
    out: Annotated[Path | None, typer.Option(help="Also write a report to this folder.")] = None,
    alpha: shared.Alpha = 0.05,
    margin: shared.Margin = None,
    column: shared.Columns = None,
    sheet: shared.Sheet = None,
    encoding: shared.Encoding = None,
    decimal: shared.Decimal = None,
    control: shared.Control = None,
    pairwise: shared.Pairwise = False,
    where: shared.Where = None,
    algorithms: Annotated[
        str, typer.Option(metavar="A,B", help="Just these, in this order.", show_default=False)
    ] = "",
    transpose: shared.Transpose = False,
    ignore: shared.Ignore = "",
    infeasible: shared.Infeasible = None,
    tolerance: shared.Tolerance = None,
    average: shared.Average = None,
    paired: Annotated[
        bool | None,
        typer.Option("--paired/--unpaired", help="Whether runs with one number belong together."),
    ] = None,
    runs: shared.Runs = None,
    score: shared.Score = None,
    dimension: shared.Dimension = None,
    numbering: shared.Numbering = None,
    names: shared.Names = None,
    numbers: shared.Numbers = None,
    width: shared.Width = None,
    axis: shared.Axis = None,
) -> None:
    """Compute the same statistics for anyone's results."""
    from surgbench.reports import Criteria, Reading, sources_report

    others = {"where": where, "ignore": shared.names([ignore]), "infeasible": infeasible}
    options = shared.read_options(column, sheet, encoding, decimal, None, **others)
    stated = {"alpha": alpha, "margin": margin, "control": control}
    criteria = Criteria.parse(stated | {"tolerance": tolerance, "average": average}, "options")
    chosen = shared.names([algorithms])
    reading = Reading(metric, maximize, options, transpose, runs, dimension, numbering, chosen)
    if axis:
        raise typer.BadParameter(
            "it has no effect, since only `report` draws curves", param_hint="--axis"
        )
    presentation = shared.presentation(names, algorithms=chosen, numbers=numbers, width=width)
    built = sources_report(
        _sources(results),
        criteria,
        score=score,
        reading=reading,
        paired=paired,
        presentation=presentation,
    )
    page = out and built.write(out)
    if as_json:
        found = built.comparison.as_dict() | {"verdict": asdict(built.verdict)}
        if scores := built.scores:
            found["scores"] = scores.totals
            found["score_parts"] = scores.parts.to_dict("index")
            found["score_is_partial"] = bool(scores.partial)
        typer.echo(json.dumps(found, indent=2, allow_nan=False))
    else:
        show_report(built, pairwise)
    if page:
        say(f"Report: {page}", error=as_json)
