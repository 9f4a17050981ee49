"""Options that several commands share, and the parsing of their values."""

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from surgbench.core.files import ReadOptions
    from surgbench.core.presentation import Presentation

Study = Annotated[
    str,
    typer.Argument(help="A study file, or a preset such as demo, paper, strict, suite or bbob."),
]
Folder = Annotated[Path, typer.Argument(help="A folder that `run` wrote.")]
Out = Annotated[Path, typer.Option("--out", help="The folder to write to.")]
Jobs = Annotated[int | None, typer.Option(help="Worker processes. [default: one a core]")]
Dask = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler.")]
Plugins = Annotated[
    list[Path] | None, typer.Option("--plugin", help="A plugin file; may be repeated.")
]
TimeLimit = Annotated[float | None, typer.Option(help="Seconds after which one run fails.")]
Verify = Annotated[
    bool,
    typer.Option("--verify/--no-verify", help="Check the instances' signatures, and replay runs."),
]
Alpha = Annotated[float, typer.Option(help="The significance level.")]
Margin = Annotated[
    float | None, typer.Option(help="Call algorithms equivalent within this difference.")
]
Tolerance = Annotated[
    float | None, typer.Option(help="Differences up to this are ties, such as 1e-8.")
]
Average = Annotated[
    str | None,
    typer.Option(metavar="mean|median", help="What stands for the runs on an instance."),
]
Control = Annotated[
    str | None, typer.Option(metavar="NAME", help="The algorithm that the verdict is about.")
]
Score = Annotated[
    str | None,
    typer.Option(metavar="cec2017|cec2022|ihtc2024", help="Add that competition's score."),
]
Runs = Annotated[int | None, typer.Option(help="The runs behind each mean ± SD.")]
Transpose = Annotated[
    bool, typer.Option("--transpose", help="Each row is an algorithm, and each column an instance.")
]
Dimension = Annotated[
    int | None, typer.Option(help="Keep this dimension, or state that of a table which names none.")
]
Numbering = Annotated[
    str | None,
    typer.Option(metavar="code|report", help="Whether a table of CEC 2017 counts to 30 or to 29."),
]
Pairwise = Annotated[
    bool, typer.Option("--pairwise", help="Print all findings and warnings, and the tests.")
]

Names = Annotated[
    list[str] | None,
    typer.Option("--names", metavar="LABEL=NAME", help="The name to print; may be repeated."),
]
Numbers = Annotated[
    str | None, typer.Option(metavar="auto|scientific", help="The form of numbers.")
]
Width = Annotated[
    str | None, typer.Option(metavar="page|column", help="What tables and figures fit.")
]
Axis = Annotated[str | None, typer.Option(metavar="log|linear", help="The axis of evaluations.")]

Instance = Annotated[Path | None, typer.Option(help="An instance file.")]
Columns = Annotated[
    list[str] | None,
    typer.Option("--column", metavar="NAME=HEADER", help="Which column is which; may be repeated."),
]
Sheet = Annotated[str | None, typer.Option(help="The workbook's sheet.")]
Encoding = Annotated[str | None, typer.Option(help="The file's encoding, such as cp1250.")]
Decimal = Annotated[str | None, typer.Option(metavar=".|,", help="The decimal mark.")]
Dates = Annotated[
    str | None, typer.Option(metavar="day-first|month-first", help="How to read 03/04/2022.")
]
Where = Annotated[
    list[str] | None,
    typer.Option(
        metavar="COLUMN=VALUE", help="Keep only such rows, or with != drop them; may be repeated."
    ),
]
Ignore = Annotated[
    str, typer.Option(metavar="A,B", help="Columns that are not to be used.", show_default=False)
]
Infeasible = Annotated[
    str | None, typer.Option(metavar="VALUE|none", help="The value that marks an infeasible run.")
]
Defaults = Annotated[
    list[str] | None,
    typer.Option(
        metavar="STAGE=MINUTES", help="For a stage that the file lacks. [default: APR=65, ARR=50]"
    ),
]


def read_options(
    columns: list[str] | None,
    sheet: str | None,
    encoding: str | None,
    decimal: str | None,
    dates: str | None = None,
    **others: object,
) -> "ReadOptions":
    from surgbench.core.files import ReadOptions

    stated = {"sheet": sheet, "encoding": encoding, "decimal": decimal, "dates": dates}
    stated_too = {name: value for name, value in others.items() if value}
    return ReadOptions.parse(
        {"columns": pairs(columns, "--column"), **stated, **stated_too}, "options"
    )


def defaults(entries: Iterable[str] | None) -> dict[str, float]:
    return {
        stage: minutes(text, "--default") for stage, text in pairs(entries, "--default").items()
    }


def pairs(entries: Iterable[str] | None, flag: str) -> dict[str, str]:
    """Repeated `NAME=VALUE` options. A header may hold `=`, and so may the name of a case."""
    found: dict[str, str] = {}
    for entry in entries or ():
        parts = entry.partition("=") if flag == "--column" else entry.rpartition("=")
        name, _, value = (part.strip() for part in parts)
        if not name or not value:
            raise typer.BadParameter(f"expected NAME=VALUE, not '{entry}'", param_hint=flag)
        if found.setdefault(name, value) != value:
            raise typer.BadParameter(f"'{name}' is given two values", param_hint=flag)
    return found


def names(entries: Iterable[str]) -> list[str]:
    """Comma-separated lists, joined."""
    return [name.strip() for entry in entries for name in entry.split(",") if name.strip()]


def minutes(text: str, flag: str) -> float:
    """A duration as minutes or h:mm."""
    from surgbench.core.files.values import parse_minutes

    try:
        return parse_minutes(text.strip())
    except ValueError as cause:
        raise typer.BadParameter(str(cause), param_hint=flag) from None


def whole(text: str, flag: str) -> int:
    if not text.strip().isdecimal():
        raise typer.BadParameter(f"'{text}' is not a whole number", param_hint=flag)
    return int(text)


def presentation(printed_names: list[str] | None, **stated: object) -> "Presentation":
    from surgbench.core.presentation import Presentation

    stated["names"] = pairs(names(printed_names or ()), "--names")
    return Presentation.parse({key: value for key, value in stated.items() if value}, "options")
