"""plan, replan, validate and import."""

from pathlib import Path
from typing import Annotated

import typer

from surgbench.cli import options as shared
from surgbench.cli.terminal import say, show_verdict

app = typer.Typer()
Algorithm = Annotated[str, typer.Option(help="The algorithm that searches.")]
Evaluations = Annotated[int, typer.Option(help="Its budget.")]
Seed = Annotated[int, typer.Option(help="Its seed.")]
Counts = Annotated[
    str, typer.Option(metavar="N[,N...]", help="For all stages, or for each.", show_default=False)
]
Minutes = Annotated[
    float | None, typer.Option(help="Minutes, in place of the instance's or the study's.")
]
Instance = Annotated[Path | None, typer.Option(help="An instance file.")]


@app.command()
def plan(
    source: Annotated[Path, typer.Argument(help="An instance file, or a case list.")],
    out: shared.Out,
    instance: Instance = None,
    stages: Annotated[
        str, typer.Option(metavar="A,B", help="[default: APR,OR,ARR]", show_default=False)
    ] = "",
    rooms: Counts = "",
    staff: Counts = "",
    setup: Minutes = None,
    cleanup: Minutes = None,
    max_wait: Minutes = None,
    max_delay: Minutes = None,
    start: Annotated[str, typer.Option(help="When the first setup may begin.")] = "08:00",
    variability: Annotated[float, typer.Option(help="For the spread of finishing times.")] = 0.15,
    exact: Annotated[
        bool, typer.Option("--exact", help="Go on with CP-SAT, and prove a bound.")
    ] = False,
    seconds: Annotated[float, typer.Option(help="The time limit of --exact.")] = 20,
    algorithm: Algorithm = "annealing",
    evaluations: Evaluations = 300_000,
    seed: Seed = 0,
    plugin: shared.Plugins = None,
    column: shared.Columns = None,
    sheet: shared.Sheet = None,
    encoding: shared.Encoding = None,
    decimal: shared.Decimal = None,
    dates: shared.Dates = None,
    date: Annotated[str | None, typer.Option(help="The day to plan, from a longer list.")] = None,
    default: shared.Defaults = None,
    where: shared.Where = None,
    unit: Annotated[
        str | None,
        typer.Option(
            metavar="minutes|hours|seconds|days", help="Of durations whose header has none."
        ),
    ] = None,
) -> None:
    """Plan one day: a valid schedule.csv and a printable Gantt page."""
    from surgbench.cli.plans import publish, read_day
    from surgbench.core.files.writing import sole_writer
    from surgbench.problems.surgery.hospital import Effort, plan_day

    listed = {"date": date, "defaults": shared.defaults(default), "where": where, "unit": unit}
    day = read_day(
        source,
        shared.read_options(column, sheet, encoding, decimal, dates, **listed),
        instance=instance,
        stages=shared.names([stages]),
        rooms=[shared.whole(count, "--rooms") for count in shared.names([rooms])],
        staff=[shared.whole(count, "--staff") for count in shared.names([staff])],
        setup=setup,
        cleanup=cleanup,
        max_wait=max_wait,
        max_delay=max_delay,
    )
    search = {
        "algorithm": algorithm,
        "evaluations": evaluations,
        "seed": seed,
        "plugins": plugin or (),
    }
    effort = Effort.parse(search | {"exact_seconds": seconds if exact else None}, "options")
    planned = plan_day(day, start, variability, effort)
    with sole_writer(out):
        show_verdict(publish(planned, out))
    say(f"Schedule: {out / 'schedule.csv'}\nChart: {out / 'gantt.html'}")


@app.command()
def replan(
    folder: Annotated[Path, typer.Argument(help="A folder that `plan` wrote.")],
    at: Annotated[
        str, typer.Option(metavar="TIME", help="The arrival: 11:30, or minutes into the plan.")
    ],
    case: Annotated[str, typer.Option(help="The emergency's name.")],
    durations: Annotated[
        str, typer.Option(metavar="30,60,40", help="Minutes or h:mm at each stage.")
    ],
    procedure: Annotated[str, typer.Option(help="If it has setup times of its own.")] = "",
    algorithm: Algorithm = "annealing",
    evaluations: Evaluations = 300_000,
    seed: Seed = 0,
    plugin: shared.Plugins = None,
) -> None:
    """Add an emergency to a saved plan. Started cases stay as they are."""
    from surgbench.cli.plans import publish
    from surgbench.core.files.writing import sole_writer
    from surgbench.problems.surgery.hospital import Effort, add_emergency, load_plan

    minutes = [shared.minutes(text, "--durations") for text in durations.split(",")]
    search = {
        "algorithm": algorithm,
        "evaluations": evaluations,
        "seed": seed,
        "plugins": plugin or (),
    }
    effort = Effort.parse(search, "options")
    with sole_writer(folder, create=False):
        before = load_plan(folder)
        after = add_emergency(before, before.clock.minutes(at), case, minutes, procedure, effort)
        show_verdict(publish(after, folder, before))
    say(f"Schedule: {folder / 'schedule.csv'}\nChart: {folder / 'gantt.html'}")


@app.command()
def validate(
    schedule: Annotated[Path, typer.Argument(help="A schedule table from any tool.")],
    instance: Instance = None,
    start: Annotated[str | None, typer.Option(help="The time of day of minute 0.")] = None,
    tolerance: Annotated[float, typer.Option(help="Minutes of rounding to forgive.")] = 0.02,
    column: shared.Columns = None,
    sheet: shared.Sheet = None,
    encoding: shared.Encoding = None,
    decimal: shared.Decimal = None,
    dates: shared.Dates = None,
    where: shared.Where = None,
    times: Annotated[
        str | None, typer.Option(metavar="minutes|clock", help="Whether 930 is minutes, or 09:30.")
    ] = None,
) -> None:
    """Audit a schedule or a theatre log, naming each broken rule."""
    from surgbench.problems.surgery import load_instance
    from surgbench.problems.surgery.hospital import audit_file

    reading = shared.read_options(column, sheet, encoding, decimal, dates, where=where, times=times)
    day = load_instance(instance) if instance else None
    audits = audit_file(schedule, day, reading, start=start, tolerance=tolerance)
    faults = [
        f"{a.label}: {found}" if a.label else str(found) for a in audits for found in a.violations
    ]
    operations = sum(audit.operations for audit in audits)
    outcome = f"Not valid. Violations: {len(faults):,}" if faults else "Valid: no rule is broken"
    typer.echo("\n".join([*faults, f"{outcome} in {operations:,} operations."]))
    raise typer.Exit(bool(faults))


@app.command("import")
def import_command(
    log: Annotated[Path, typer.Argument(help="A theatre log with times in and out.")],
    out: shared.Out,
    default: shared.Defaults = None,
    rooms: Annotated[
        list[str] | None,
        typer.Option(metavar="STAGE=N", help="[default: the day's operating rooms]"),
    ] = None,
    setup: Annotated[float | None, typer.Option(help="Minutes. [default: from the log]")] = None,
    cleanup: Annotated[float | None, typer.Option(help="Minutes. [default: from the log]")] = None,
    column: shared.Columns = None,
    sheet: shared.Sheet = None,
    encoding: shared.Encoding = None,
    dates: shared.Dates = None,
    where: shared.Where = None,
) -> None:
    """Turn a theatre log into one instance a day and a study."""
    from surgbench.core.errors import abridge
    from surgbench.problems.surgery.hospital import import_log

    result = import_log(
        log,
        out,
        shared.read_options(column, sheet, encoding, None, dates, where=where),
        defaults=shared.defaults(default),
        rooms={k: shared.whole(v, "--rooms") for k, v in shared.pairs(rooms, "--rooms").items()},
        setup=setup,
        cleanup=cleanup,
    )
    bad, aside = len(result.rejected), len(result.set_aside)
    say(
        f"{result.cases + bad + aside:,} rows: {result.cases:,} cases on {result.days:,} days, "
        f"{bad:,} rejected, {aside:,} set aside. Of the cases, "
        f"{result.emergencies:,} are emergencies.",
        "bold",
    )
    for reason in dict.fromkeys(reason for _, reason in result.set_aside):
        rows = [str(row) for row, own in result.set_aside if own == reason]
        say(f"  Set aside, {reason}: row {abridge(rows, 10)}. set_aside.csv lists them all.")
    for row, reason in result.rejected[:20]:
        say(f"  row {row}, {reason}", "yellow")
    if bad:
        say(f"  {out / 'rejected.csv'} lists them all.")
    for assumption in result.assumptions:
        say(assumption)
    say(f'Next: surgbench run "{result.study}" --out "{out / "results"}"')
