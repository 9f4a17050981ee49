"""plugins list, new and check."""

import textwrap
import tomllib
from pathlib import Path
from typing import Annotated, Any

import typer

from surgbench.cli import options as shared
from surgbench.cli.terminal import say

app = typer.Typer(
    help="List, create and check plugins.", no_args_is_help=True, rich_markup_mode=None
)
Name = Annotated[str, typer.Argument(help="The algorithm's name.")]


@app.command("list")
def list_plugins(plugin: shared.Plugins = None) -> None:
    """Show every algorithm and problem, with its parameters."""
    from surgbench.core import Algorithm, Registry

    registry = Registry(plugin or ())
    faults = [f"{origin} failed to load: {error}" for origin, error in registry.failures.items()]
    kinds: dict[str, dict[str, Any]] = {
        "Algorithms": registry.algorithms,
        "Problems": registry.problems,
    }
    for title, known in kinds.items():
        say(title, "bold underline")
        for name, entries in sorted(known.items()):
            if len(entries) > 1:
                faults.append(f"'{name}' is taken twice: {' and '.join(e.origin for e in entries)}")
            for entry in entries:
                say(f"{name} ({entry.origin})", "bold")
                say(f"  {entry.summary}")
                ranges = entry.plugin.ranges() if issubclass(entry.plugin, Algorithm) else {}
                for key, field in entry.plugin.model_fields.items():
                    default = (
                        "required"
                        if field.is_required()
                        else field.get_default(call_default_factory=True)
                    )
                    say(f"    {key} = {default}" + (f"  [{ranges[key]}]" if key in ranges else ""))
        say("")
    for fault in faults:
        say(f"error: {fault}", "red", error=True)
    raise typer.Exit(bool(faults))


@app.command()
def new(
    name: Name,
    out: Annotated[Path | None, typer.Option(help="The folder to create. [default: NAME]")] = None,
    template: Annotated[
        str, typer.Option(metavar="order|continuous|front|matlab", help="What it searches.")
    ] = "order",
) -> None:
    """Create an installable package with a working algorithm, a test and a study."""
    from surgbench.cli.scaffold import scaffold

    folder = scaffold(name, out or Path(name), template)
    say(f"Created {folder}. Next:")
    if template != "matlab":
        say(f'  pip install -e "{folder.resolve()}"')
        say(f"  surgbench plugins check {name}")
    say(f'  surgbench run "{folder / "study.toml"}"')


@app.command()
def check(
    name: Name,
    plugin: shared.Plugins = None,
    study: Annotated[
        str | None, typer.Option(help="Check on this study's problem, and not on toys.")
    ] = None,
    settings: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="NAME=VALUE", help="A setting, as in a study file."),
    ] = None,
) -> None:
    """Test an algorithm for reproducibility, its budget, edge cases and centre bias."""
    from surgbench.studies import check_algorithm

    checks = check_algorithm(name, plugin or (), study=study, settings=_values(settings or []))
    for found in checks:
        mark, style = (
            ("FAIL", "red")
            if found.fault
            else ("note", "yellow")
            if found.finding
            else ("ok  ", "")
        )
        say(f"{mark} {found.name}", style)
        if told := found.fault or found.finding:
            say(
                textwrap.indent(
                    f"{told.strip()}\n{'To mend it: ' * bool(found.fault)}{found.advice}", "     "
                )
            )
    raise typer.Exit(any(found.fault for found in checks))


def _values(entries: list[str]) -> dict[str, Any]:
    try:
        return tomllib.loads("\n".join(entries))
    except tomllib.TOMLDecodeError as error:
        raise typer.BadParameter(
            f"write it as in a study file: {error}", param_hint="--set"
        ) from None
