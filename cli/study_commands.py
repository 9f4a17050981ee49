"""run, verify and tune."""

import importlib
import signal
from collections.abc import Callable
from dataclasses import replace
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any, TypeVar

import typer

from surgbench.cli import options as shared
from surgbench.cli.flags import CheckedCommand
from surgbench.cli.report_commands import write_report
from surgbench.cli.terminal import say, show_report, show_runs, show_warnings

app = typer.Typer()
Loaded = TypeVar("Loaded")


class IfChanged(StrEnum):
    stop = "stop"
    rerun = "rerun"
    keep = "keep"
    archive = "archive"


@app.command(cls=CheckedCommand)
def run(
    study: shared.Study,
    out: Annotated[
        Path | None, typer.Option(help="The folder to write to. [default: out/STUDY]")
    ] = None,
    replications: Annotated[int | None, typer.Option(help="In place of the study's.")] = None,
    algorithms: Annotated[
        str | None, typer.Option(metavar="A,B", help="In place of the study's.")
    ] = None,
    jobs: shared.Jobs = None,
    with_report: Annotated[
        bool, typer.Option("--report/--no-report", help="Build the report.")
    ] = True,
    dask: shared.Dask = None,
    plugin: shared.Plugins = None,
    time_limit: shared.TimeLimit = None,
    if_changed: Annotated[
        IfChanged, typer.Option(help="What to do with stored runs that were made differently.")
    ] = IfChanged.stop,
    control: shared.Control = None,
    pairwise: shared.Pairwise = False,
    checked: shared.Verify = True,
) -> None:
    """Run a study, or what is left of it, and report."""
    from surgbench.studies import load_study, run_study

    chosen = shared.names([algorithms or ""])
    loaded = _stoppable(load_study)(
        study,
        replications=replications,
        algorithms=chosen,
        plugins=plugin or (),
        time_limit=time_limit,
        control=control,
    )
    out = out or Path("out") / Path(study).stem
    try:
        summary = run_study(
            loaded,
            out,
            jobs=jobs,
            dask=dask,
            if_changed=if_changed.value,
            progress=True,
            verify=checked,
            meanwhile=_import_reports if with_report else None,
        )
    except (KeyboardInterrupt, OSError):
        say("Stopped. Finished runs are kept, and the same command resumes.", error=True)
        raise
    if with_report:
        write_report(out, pairwise, sections=loaded.registry.sections)
    else:
        show_warnings(summary.warnings)
    show_runs(summary)
    raise typer.Exit(bool(summary.failures))


def _stoppable(load: Callable[..., Loaded]) -> Callable[..., Loaded]:
    """Loading runs the user's code, which may catch Ctrl-C or never look for it. Nothing has been
    written yet, so the system may simply end the process.
    """

    def loading(*arguments: Any, **keywords: Any) -> Loaded:
        before = {
            number: signal.signal(number, signal.SIG_DFL)
            for number in (signal.SIGINT, signal.SIGTERM)
        }
        try:
            return load(*arguments, **keywords)
        finally:
            for number, handler in before.items():
                signal.signal(number, handler)

    return loading


def _import_reports() -> None:
    for module in ("surgbench.reports", "scipy.stats", "matplotlib.backends.backend_pdf"):
        importlib.import_module(module)


@app.command(cls=CheckedCommand)
def verify(
    folder: shared.Folder,
    every_run: Annotated[
        bool, typer.Option("--all", help="Replay every run, and not one of each algorithm.")
    ] = False,
    jobs: shared.Jobs = None,
    dask: shared.Dask = None,
    plugin: shared.Plugins = None,
) -> None:
    """Run stored runs again, and check that they give the stored results."""
    from surgbench.studies import verify_study

    found = verify_study(
        folder, every_run=every_run, plugins=plugin or (), jobs=jobs, dask=dask, progress=True
    )
    for remark in found.remarks:
        say(remark)
    for fault in found.faults:
        say(fault, "red")
    outcome = "Not verified." if found.faults else "Verified: no difference was found."
    say(f"{outcome} {found.replayed:,} of {found.finished:,} finished runs were replayed.", "bold")
    raise typer.Exit(bool(found.faults))


@app.command(cls=CheckedCommand)
def tune(
    study: shared.Study,
    algorithm: Annotated[
        list[str], typer.Option(metavar="A[,B]", help="What to tune; may be repeated.")
    ],
    out: shared.Out,
    trials: Annotated[
        int | None, typer.Option(help="Trials in all, for each algorithm. [default: 60]")
    ] = None,
    replications: Annotated[
        int | None, typer.Option(help="Test replications, in place of the study's.")
    ] = None,
    jobs: shared.Jobs = None,
    dask: shared.Dask = None,
    plugin: shared.Plugins = None,
    time_limit: shared.TimeLimit = None,
    keep_trials: Annotated[
        bool, typer.Option("--keep-trials", help="Go on although code has changed.")
    ] = False,
    runs: Annotated[
        int | None, typer.Option(help="A budget of runs for each algorithm, spent with a model.")
    ] = None,
    seconds: Annotated[
        float | None, typer.Option(help="A budget for each algorithm, of its runs' time added up.")
    ] = None,
    checked: shared.Verify = True,
) -> None:
    """Tune algorithms with Optuna, and test the winners on unseen runs."""
    from surgbench.core.files.folders import OutputFolder
    from surgbench.reports import Criteria, study_report, tuning_report
    from surgbench.studies import load_results, load_study, tuning

    chosen = shared.names(algorithm)
    loaded = _stoppable(load_study)(
        study,
        replications=replications,
        algorithms=chosen,
        plugins=plugin or (),
        time_limit=time_limit,
    )
    trials = 60 if (trials, runs, seconds) == (None, None, None) else trials
    result = tuning.tune(
        loaded,
        chosen,
        trials,
        out,
        runs=runs,
        seconds=seconds,
        jobs=jobs,
        dask=dask,
        keep_trials=keep_trials,
        verify=checked,
        progress=True,
    )
    test = load_results(result.test_folder)
    built = tuning_report(result.histories, test)
    show_report(built)
    say(f"Tuned study: {result.tuned_study}\nReport: {built.write(out)}")
    if len(chosen) > 1:
        tuned = replace(
            test.only([f"{name}-tuned" for name in chosen]),
            title=f"Tuned against tuned: {loaded.title}",
        )
        control = f"{loaded.file.control}-tuned" if loaded.file.control in chosen else None
        rivals = study_report(tuned, loaded.file.tuning.metric, Criteria(control=control))
        say(f"\nTuned against tuned: {rivals.verdict.headline}", "bold")
        say(f"Report: {rivals.write(OutputFolder(out).subfolder('comparison'))}")
    show_runs(result.test)
    raise typer.Exit(bool(result.test.failures))
