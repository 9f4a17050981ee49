"""plan and replan."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from surgbench.cli import options as shared
from surgbench.cli.flags import CheckedCommand
from surgbench.cli.terminal import say, show_verdict

if TYPE_CHECKING:
    from surgbench.problems.surgery.hospital import Effort

app = typer.Typer()
Algorithm = Annotated[str, typer.Option(help="The algorithm that searches.")]
Evaluations = Annotated[
    int | None, typer.Option(help="Its budget. [default: 300000, or less on a large day]")
]
Seed = Annotated[int, typer.Option(help="Its seed.")]
Counts = Annotated[
    str, typer.Option(metavar="N[,N...]", help="For all stages, or for each.", show_default=False)
]
Minutes = Annotated[
    float | None, typer.Option(help="Minutes, in place of the instance's or the study's.")
]


@app.command(cls=CheckedCommand)
def plan(
    source: Annotated[Path, typer.Argument(help="An instance file, or a case list.")],
    out: shared.Out,
    instance: shared.Instance = None,
    stages: Annotated[
        str, typer.Option(metavar="A,B", help="[default: APR,OR,ARR]", show_default=False)
    ] = "",
    rooms: Counts = "",
    staff: Counts = "",
    setup: Minutes = None,
    cleanup: Minutes = None,
    max_wait: Minutes = None,
    max_delay: Minutes = None,
    changeover: Annotated[
        float | None, typer.Option(help="Minutes between a surgeon's cases.")
    ] = None,
    equipment: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=UNITS", help="How many there are. May be repeated."),
    ] = None,
    start: Annotated[
        str | None,
        typer.Option(help="When the first setup may begin. [default: 08:00, or the first session]"),
    ] = None,
    end: Annotated[str | None, typer.Option(metavar="TIME", help="When overtime begins.")] = None,
    variability: Annotated[float, typer.Option(help="Of durations, for the plan's risks.")] = 0.15,
    distribution: Annotated[str, typer.Option(metavar="normal|lognormal")] = "normal",
    hold_risk: Annotated[
        float | None, typer.Option(help="The share of patients that may be held past the limit.")
    ] = None,
    exact: Annotated[
        bool, typer.Option("--exact", help="Go on with CP-SAT, and prove a bound.")
    ] = False,
    seconds: Annotated[float, typer.Option(help="The time limit of --exact.")] = 20,
    algorithm: Algorithm = "annealing",
    evaluations: Evaluations = None,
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
    ignore: Annotated[
        str, typer.Option(metavar="room,surgeon", help="Rules in the list that are not to bind.")
    ] = "",
    unit: Annotated[
        str | None,
        typer.Option(
            metavar="minutes|hours|seconds|days", help="Of durations whose header has none."
        ),
    ] = None,
) -> None:
    """Plan one day: a valid schedule.csv and a printable Gantt page."""
    from surgbench.cli.plans import publish, read_day
    from surgbench.core.files.folders import sole_writer
    from surgbench.problems.surgery.hospital import plan_day

    listed = {"date": date, "defaults": shared.defaults(default), "where": where, "unit": unit}
    day = read_day(
        source,
        shared.read_options(
            column, sheet, encoding, decimal, dates, ignore=shared.names([ignore]), **listed
        ),
        start=start,
        end=end,
        changeover=changeover,
        equipment={
            name: shared.whole(count, "--equipment")
            for name, count in shared.pairs(equipment, "--equipment").items()
        },
        instance=instance,
        stages=shared.names([stages]),
        rooms=[shared.whole(count, "--rooms") for count in shared.names([rooms])],
        staff=[shared.whole(count, "--staff") for count in shared.names([staff])],
        setup=setup,
        cleanup=cleanup,
        max_wait=max_wait,
        max_delay=max_delay,
    )
    effort = _effort(algorithm, evaluations, seed, plugin, seconds if exact else None)
    planned = plan_day(
        day, start, variability, effort, hold_risk=hold_risk, distribution=distribution
    )
    with sole_writer(out):
        show_verdict(publish(planned, out))
    say(f"Schedule: {out / 'schedule.csv'}\nChart: {out / 'gantt.html'}")


@app.command(cls=CheckedCommand)
def replan(
    folder: Annotated[Path, typer.Argument(help="A folder that `plan` wrote.")],
    at: Annotated[
        str, typer.Option(metavar="TIME", help="The time now: 11:30, or minutes into the plan.")
    ],
    case: Annotated[str, typer.Option(help="An emergency's name.")] = "",
    durations: Annotated[
        str, typer.Option(metavar="30,60,40", help="Minutes or h:mm at each stage.")
    ] = "",
    procedure: Annotated[str, typer.Option(help="If it has setup times of its own.")] = "",
    surgeon: Annotated[
        str, typer.Option(help="The emergency's, or several as 'A / B'. [default: one on call]")
    ] = "",
    specialty: Annotated[str, typer.Option(help="The emergency's. [default: any room]")] = "",
    equipment: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="What the emergency needs.")
    ] = None,
    urgency: Annotated[
        int | None,
        typer.Option(help="1 is the most urgent. It goes before emergencies with a higher number."),
    ] = None,
    bump: Annotated[
        bool, typer.Option("--bump", help="Emergencies go before patients who are being prepared.")
    ] = False,
    cancel: Annotated[
        list[str] | None, typer.Option(metavar="CASE", help="May be repeated.")
    ] = None,
    late: Annotated[
        list[str] | None,
        typer.Option(metavar="CASE=MINUTES", help="How much longer than planned it takes."),
    ] = None,
    early: Annotated[
        list[str] | None,
        typer.Option(metavar="CASE=MINUTES", help="How much sooner than planned it ended."),
    ] = None,
    stage: Annotated[
        str | None, typer.Option(help="Where it is late or early. [default: in surgery]")
    ] = None,
    notice: Annotated[float, typer.Option(help="Patients due within these minutes stay put.")] = 60,
    free: Annotated[
        bool, typer.Option("--free", help="Move anyone, for the shortest day.")
    ] = False,
    algorithm: Algorithm = "annealing",
    evaluations: Evaluations = None,
    seed: Seed = 0,
    plugin: shared.Plugins = None,
) -> None:
    """Revise a saved plan for an emergency, a cancellation, or a case that ends late or early."""
    from surgbench.cli.plans import publish
    from surgbench.core.files.folders import sole_writer
    from surgbench.problems.surgery.hospital import load_plan, revise_plan
    from surgbench.problems.surgery.hospital.revising import emergency_case

    keys: dict[str, object] = {"procedure": procedure, "surgeon": surgeon, "specialty": specialty}
    keys |= {"equipment": shared.names(equipment or []), "urgency": urgency}
    if (case or durations or any(keys.values())) and not (case and durations):
        raise typer.BadParameter("an emergency needs both --case and --durations")
    if not (case or cancel or late or early or bump):
        raise typer.BadParameter(
            "give --case and --durations, or --cancel, --late, --early or --bump"
        )
    minutes = [shared.minutes(text, "--durations") for text in durations.split(",") if case]
    overruns, savings = (
        {name: shared.minutes(text, flag) for name, text in shared.pairs(given, flag).items()}
        for given, flag in ((late, "--late"), (early, "--early"))
    )
    effort = _effort(algorithm, evaluations, seed, plugin)
    with sole_writer(folder, create=False):
        before = load_plan(folder)
        time = before.clock.minutes(at)
        after = revise_plan(
            before,
            time,
            emergency=emergency_case(before, time, case, minutes, **keys) if case else None,
            cancel=cancel or (),
            late=overruns,
            early=savings,
            stage=stage,
            bump=bump,
            effort=effort,
            notice=None if free else notice,
        )
        show_verdict(publish(after, folder, before))
    say(f"Schedule: {folder / 'schedule.csv'}\nChart: {folder / 'gantt.html'}")


def _effort(
    algorithm: str,
    evaluations: int | None,
    seed: int,
    plugins: list[Path] | None,
    seconds: float | None = None,
) -> "Effort":
    from surgbench.problems.surgery.hospital import Effort

    stated = {
        "algorithm": algorithm,
        "seed": seed,
        "plugins": plugins or (),
        "exact_seconds": seconds,
    }
    return Effort.parse(
        stated | ({} if evaluations is None else {"evaluations": evaluations}), "options"
    )
