"""Results on a terminal. Users' text is never read as markup."""

import textwrap
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

if TYPE_CHECKING:
    from surgbench.problems.surgery.hospital import PlanSummary
    from surgbench.reports import Report
    from surgbench.reports.pages.document import Verdict
    from surgbench.studies import RunSummary

_TESTS = (
    "verdict",
    "control",
    "wilcoxon",
    "bayesian",
    "mann-whitney",
    "wins",
    "friedman",
    "nemenyi",
)
#: The first screen has so many lines of so many characters. Three more lines surround it.
_LINES, _LINE, _WARNINGS = 17, 100, 3


def say(text: str, style: str = "", error: bool = False) -> None:
    Console(stderr=error, soft_wrap=True).print(Text(text, style))


def show_table(
    headers: Sequence[str],
    rows: Iterable[Sequence[str]],
    numeric: Sequence[bool] = (),
    spaced: bool = True,
) -> None:
    table = Table(
        box=box.SIMPLE_HEAD if spaced else None,
        pad_edge=False,
        show_edge=False,
        collapse_padding=True,
    )
    for header, right in zip(headers, numeric or [False] * len(headers), strict=True):
        table.add_column(Text(header), justify="right" if right else "left", overflow="fold")
    for row in rows:
        table.add_row(*map(Text, row))
    console = Console()
    # A pipe has no width to keep to.
    (console if console.is_terminal else Console(width=200)).print(table)
    if spaced:
        say("")


def show_verdict(verdict: "Verdict | PlanSummary") -> None:
    say(verdict.headline, "bold")
    for finding in verdict.findings:
        say(f"  {finding}")
    if optimised := getattr(verdict, "optimised", ""):
        say(optimised)
    show_warnings(verdict.warnings)
    say(verdict.method, "dim")


def show_warnings(warnings: Iterable[str]) -> None:
    for warning in warnings:
        say(f"Warning: {warning}", "yellow")


def show_report(report: "Report", pairwise: bool = False) -> None:
    """The answer on one screen. `pairwise` prints everything, with the tests first."""
    tables = report.tables()
    tuned = [name for name in tables if name.startswith(("parameters-", "ablation-", "effects-"))]
    for name in [*_TESTS, *tuned, "summary", "scores"] if pairwise else [*tuned, "scores"]:
        if table := tables.get(name):
            say(table.caption, "bold")
            show_table(table.shown_headers, table.cells, table.numeric)
    if pairwise:
        show_verdict(report.verdict)
    else:
        _show_first_screen(report)


def _show_first_screen(report: "Report") -> None:
    """The answer, a small table and the first warnings. Other sentences follow while they fit."""
    from surgbench.reports.pages.document import overview

    verdict, table = report.verdict, overview(report.sections, 7)
    warnings = [f"Warning: {own}" for own in verdict.warnings[:_WARNINGS]]
    room = _LINES - 1 - _lines([verdict.headline, *warnings])
    say(verdict.headline, "bold")
    if table:
        say(table.caption, "dim")
        show_table(table.shown_headers, table.cells, table.numeric, spaced=False)
        room -= 1 + len(table.cells) + _lines([table.caption])
    others = list(filter(None, [*verdict.findings[:3], verdict.optimised, verdict.method]))
    shown = [own for at, own in enumerate(others) if _lines(others[: at + 1]) <= room]
    for text in shown:
        say(text)
    for text in warnings:
        say(text, "yellow")
    if more := len(verdict.warnings) - len(warnings):
        say(
            (
                f"There are {more + _WARNINGS} warnings in all. --pairwise prints them, "
                f"and every test."
            ),
            "yellow",
        )
    elif shown != others or verdict.findings[3:]:
        say("--pairwise prints each pair's result, the method and the tests.", "dim")


def _lines(texts: Iterable[str]) -> int:
    return sum(len(textwrap.wrap(text, _LINE)) for text in texts)


def show_runs(summary: "RunSummary") -> None:
    say(
        f"{summary.ran:,} runs made, {summary.reused:,} already stored, "
        f"{len(summary.failures):,} failed.",
        error=True,
    )
    causes: dict[tuple[str, str], int] = {}
    for key, error in summary.failures.items():
        cause = key.algorithm or "the bound", error
        causes[cause] = causes.get(cause, 0) + 1
    for (name, error), count in list(causes.items())[:10]:
        say(
            f"  {name} failed {'once' if count == 1 else f'{count} times'}: {error}",
            "red",
            error=True,
        )
    if causes:
        say("runs.csv has each error in full. The same command tries them again.", error=True)
