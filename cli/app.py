"""The command line. Commands import their work when they run, so `--help` is instant."""

import atexit
import gc
import logging
import os
import signal
import sys
import warnings
from importlib import metadata
from typing import Annotated

import typer

from surgbench.cli import (
    audit_commands,
    hospital_commands,
    plugin_commands,
    report_commands,
    study_commands,
)
from surgbench.core.files.inputs import one_command

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
app.add_typer(study_commands.app)
app.add_typer(report_commands.app)
app.add_typer(plugin_commands.app, name="plugins")
app.add_typer(hospital_commands.app)
app.add_typer(audit_commands.app)


def _show_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"surgbench {metadata.version('surgbench')}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Benchmark metaheuristics, on surgical scheduling and beyond.

    Exit codes: 0 success, 1 failed runs or checks, 2 bad input, 130 interrupted.
    """


def main() -> None:
    """Run the command line, turning expected errors into a message and an exit code."""
    # Imports and compiling make millions of lasting objects, which need no collecting.
    gc.set_threshold(1_000_000, 30, 100)
    # Its idle threads spin for a fifth of a second, and nothing here multiplies large matrices.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    atexit.register(gc.freeze)
    handler = logging.StreamHandler()
    handler.setFormatter(logging.Formatter("note: %(message)s"))
    # The commands print a study's findings themselves, as warnings.
    handler.addFilter(lambda record: record.name != "surgbench.findings")
    logging.getLogger("surgbench").addHandler(handler)
    # loky replaces a worker that has grown, as compiling makes it do. No run is lost by that.
    warnings.filterwarnings("ignore", "A worker stopped while some jobs")
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # Schedulers stop jobs with it.
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    try:
        with one_command():
            app()
    except BrokenPipeError:  # The reader, such as `head`, has seen enough.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except Exception as error:
        from surgbench.core.errors import InputError, RunError

        if not isinstance(error, InputError | RunError | OSError):
            raise
        typer.echo(f"error: {error}", err=True)
        wrong_path = isinstance(error, NotADirectoryError | IsADirectoryError | FileExistsError)
        sys.exit(2 if isinstance(error, InputError) or wrong_path else 1)
