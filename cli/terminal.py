"""Results on a terminal. Users' text is never read as markup."""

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
_FINDINGS = 3


def say(text: str, style: str = "", error: bool = False) -> None:
    Console(stderr=error, soft_wrap=True).print(Text(text, style))


def show_table(
    headers: Sequence[str], rows: Iterable[Sequence[str]], numeric: Sequence[bool] = ()
) -> None:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, collapse_padding=True)
    for header, right in zip(headers, numeric or [False] * len(headers), strict=True):
        table.add_column(Text(header), justify="right" if right else "left", overflow="fold")
    for row in rows:
        table.add_row(*map(Text, row))
    console = Console()
    # A pipe has no width to keep to.
    (console if console.is_terminal else Console(width=200)).print(table)
    say("")


def show_verdict(verdict: "Verdict | PlanSummary", most: int | None = None) -> None:
    say(verdict.headline, "bold")
    for finding in verdict.findings[:most]:
        say(f"  {finding}")
    if rest := len(verdict.findings) - len(verdict.findings[:most]):
        say(f"  --pairwise prints {rest} more, and the tests.", "dim")
    if optimised := getattr(verdict, "optimised", ""):
        say(optimised)
    show_warnings(verdict.warnings)
    say(verdict.method, "dim")


def show_warnings(warnings: Iterable[str]) -> None:
    for warning in warnings:
        say(f"Warning: {warning}", "yellow")


def show_report(report: "Report", pairwise: bool = False) -> None:
    """The summary and then the verdict, on one screen. `pairwise` puts the tests before them."""
    tables = report.tables()
    tuned = [name for name in tables if name.startswith(("parameters-", "ablation-", "effects-"))]
    for name in [*(_TESTS if pairwise else ()), *tuned, "summary", "scores"]:
        if table := tables.get(name):
            say(table.caption, "bold")
            show_table(table.headers, table.cells, table.numeric)
    show_verdict(report.verdict, None if pairwise or tuned else _FINDINGS)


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
        say(f"  {name} failed {count} times: {error}", "red", error=True)
    if causes:
        say("runs.csv has each error in full. The same command tries them again.", error=True)
