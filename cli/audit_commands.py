"""validate and import."""

from pathlib import Path
from typing import Annotated

import typer

from surgbench.cli import options as shared
from surgbench.cli.flags import CheckedCommand, given_flags
from surgbench.cli.terminal import say
from surgbench.core.files.transaction import all_or_nothing

app = typer.Typer()


@app.command(cls=CheckedCommand)
def validate(
    context: typer.Context,
    schedule: Annotated[
        Path, typer.Argument(help="A schedule table from any tool, or a solution of ihtc.")
    ],
    instance: shared.Instance = None,
    start: Annotated[str | None, typer.Option(help="The time of day of minute 0.")] = None,
    tolerance: Annotated[float, typer.Option(help="Minutes of rounding to forgive.")] = 0.02,
    column: shared.Columns = None,
    sheet: shared.Sheet = None,
    encoding: shared.Encoding = None,
    decimal: shared.Decimal = None,
    dates: shared.Dates = None,
    where: shared.Where = None,
    ignore: shared.Ignore = "",
    times: Annotated[
        str | None, typer.Option(metavar="minutes|clock", help="Whether 930 is minutes, or 09:30.")
    ] = None,
    may_skip: Annotated[
        str, typer.Option(metavar="ARR", help="Stages that a case need not have.")
    ] = "",
    no_overtime: Annotated[
        bool, typer.Option("--no-overtime", help="Count work after hours as a violation.")
    ] = False,
) -> None:
    """Audit a schedule or a theatre log, naming each broken rule."""
    if schedule.suffix.lower() == ".json" and (not instance or instance.suffix.lower() == ".json"):
        for flag in sorted(given_flags(context) - {"--instance", "schedule"}):
            raise typer.BadParameter("it has no effect on a solution of ihtc", param_hint=flag)
        raise typer.Exit(_validate_ihtc(schedule, instance))
    from surgbench.problems.surgery import load_instance
    from surgbench.problems.surgery.hospital import audit_file

    reading = shared.read_options(
        column,
        sheet,
        encoding,
        decimal,
        dates,
        where=where,
        times=times,
        ignore=shared.names([ignore]),
    )
    day = load_instance(instance) if instance else None
    audits = audit_file(
        schedule, day, reading, start=start, tolerance=tolerance, may_skip=shared.names([may_skip])
    )
    lines = [
        f"{a.label}: {found}" if a.label else str(found)
        for a in audits
        for found in (*a.violations, *a.overtime)
    ]
    late = sum(len(audit.overtime) for audit in audits) * (not no_overtime)
    faults, operations = len(lines) - late, sum(audit.operations for audit in audits)
    if not day and any("0 times instead of 1" in line for line in lines):
        lines.append("If cases may skip a stage, name it with --may-skip.")
    outcome = (
        "Valid, with overtime: no other rule is broken" if late else "Valid: no rule is broken"
    )
    outcome = f"Not valid. Violations: {faults:,}" if faults else outcome
    typer.echo("\n".join([*lines, f"{outcome} in {operations:,} operations."]))
    raise typer.Exit(bool(faults))


def _validate_ihtc(solution: Path, instance: Path | None) -> bool:
    """Whether a rule is broken."""
    from surgbench.problems import ihtc

    if not instance:
        raise typer.BadParameter(
            "a solution of ihtc needs its instance's file", param_hint="--instance"
        )
    hospital = ihtc.read_instance(instance).hospital
    found = ihtc.validate(hospital, ihtc.read_solution(solution, hospital))
    for item in found.broken:
        say(f"{item.part}: {item.where}, by {int(item.amount)}")
    for name, weight in found.weights.items():
        say(f"{name}: {found.parts[name]} × {weight} = {found.parts[name] * weight}")
    outcome = (
        f"Not valid. Violations: {found.violations}"
        if found.violations
        else "Valid: no rule is broken"
    )
    say(f"{outcome}. The cost is {found.cost}.", "bold")
    return bool(found.violations)


@app.command("import")
@all_or_nothing()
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
    ignore: shared.Ignore = "",
    evaluations: Annotated[
        int, typer.Option(min=0, help="For each day's plan; 0 compares none.")
    ] = 5000,
) -> None:
    """Turn a theatre log into one instance a day and a study."""
    from surgbench.core.errors import abridge
    from surgbench.problems.surgery.hospital import compare_with_log, hindsight, import_log

    result = import_log(
        log,
        out,
        shared.read_options(
            column, sheet, encoding, None, dates, where=where, ignore=shared.names([ignore])
        ),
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
    if evaluations:
        say(f"Means over the days, which {out / 'comparison.csv'} has one by one:", "bold")
        for way, means in compare_with_log(result, evaluations).items():
            say(
                f"  {way}: "
                + "; ".join(hindsight.MEASURES[key].format(means[key]) for key in means)
            )
        say(hindsight.CAVEAT)
    say(f'Next: surgbench run "{result.study}" --out "{out / "results"}"')
