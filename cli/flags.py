"""Flags that only have an effect together with another, or without it."""

from collections.abc import Mapping
from typing import Any

import typer
import typer.core

#: By command and flag: it needs one of these other flags.
NEEDS: Mapping[str, Mapping[str, tuple[str, ...]]] = {
    "plan": {"--seconds": ("--exact",)},
    "compare": {"--width": ("--out",)},
    "validate": {"--no-overtime": ("--instance",)},
    "replan": {"--stage": ("--late", "--early")},
    "report": dict.fromkeys(
        (
            *("--runs", "--numbering", "--column", "--sheet", "--encoding", "--decimal"),
            *("--transpose", "--infeasible", "--ignore"),
        ),
        ("--against",),
    ),
}
#: By command: pairs of which the first has no effect beside the second.
CANCELLED: Mapping[str, tuple[tuple[str, str], ...]] = {
    "run": (("--jobs", "--dask"), ("--pairwise", "--no-report")),
    "tune": (("--jobs", "--dask"),),
    "verify": (("--jobs", "--dask"),),
    "compare": (("--pairwise", "--json"),),
    "replan": (("--notice", "--free"),),
    "validate": (("--may-skip", "--instance"),),
}


def check_flags(context: typer.Context) -> None:
    given, command = given_flags(context), context.command.name or ""
    for flag, others in NEEDS.get(command, {}).items():
        if flag in given and not given.intersection(others):
            raise typer.BadParameter(
                f"it has no effect without {' or '.join(others)}", param_hint=flag
            )
    for flag, other in CANCELLED.get(command, ()):
        if {flag, other} <= given:
            raise typer.BadParameter(f"it has no effect with {other}", param_hint=flag)


def given_flags(context: typer.Context) -> set[str]:
    given = set()
    for parameter in context.command.params:
        source = context.get_parameter_source(parameter.name or "")
        if source and source.name == "COMMANDLINE":
            is_negative = parameter.secondary_opts and not context.params[parameter.name or ""]
            given.add((parameter.secondary_opts if is_negative else parameter.opts)[0])
    return given


class CheckedCommand(typer.core.TyperCommand):
    """A command whose flags are checked before it runs."""

    def invoke(self, context: Any) -> Any:
        check_flags(context)
        return super().invoke(context)
