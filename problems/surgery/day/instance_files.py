"""Instance files and case lists: reading and writing."""

from collections.abc import Sequence
from pathlib import Path

import tomli_w

from surgbench.core import InputError, limits
from surgbench.core.errors import suggest
from surgbench.core.files import ReadOptions
from surgbench.core.files.table import Row, Table, fold, read_table
from surgbench.core.files.text import locate, notes, read_toml
from surgbench.core.files.writing import write_text
from surgbench.problems.surgery.day import headers
from surgbench.problems.surgery.day.instance import Case, SurgeryInstance, Theatre


def read_instance(
    path: Path, options: ReadOptions | None = None, cases: Path | None = None
) -> SurgeryInstance:
    """Read a TOML instance, whose `cases` are listed in it or name a CSV file or spreadsheet.

    A `cases` file given here takes their place.
    """
    data = {"name": path.stem, **read_toml(path)}
    reading = ReadOptions.parse(data.pop("read", {}), f"{path}: read")
    if cases or isinstance(data.get("cases"), str):
        own = data.pop("cases", "")
        source = cases or locate(own, path.parent)
        stages = [stage.name for stage in Theatre.parse(data, str(path)).stages]
        stated = options.model_dump(exclude_defaults=True) if options else {}
        data["cases"] = read_cases(source, stages, reading.model_copy(update=stated))
    instance = SurgeryInstance.parse(data, str(path))
    listed = {case.procedure for case in instance.cases}
    for name in instance.procedures.keys() - listed:
        notes.warning(f"{path}: no case has the procedure '{name}'. {suggest(name, listed)}")
    return instance


def write_instance(instance: SurgeryInstance, path: Path) -> None:
    """Write a TOML file that holds its cases, and that `read_instance` reads back the same."""
    write_text(path, tomli_w.dumps(instance.model_dump(exclude_none=True)))


def read_cases(path: Path, stages: Sequence[str], options: ReadOptions | None = None) -> list[Case]:
    """Read a case list: a name, perhaps a procedure, and a duration for each of the `stages`."""
    synonyms = {"case": headers.CASE, "procedure": headers.PROCEDURE}
    synonyms |= {stage: headers.duration_headers(stage) for stage in stages}
    table = read_table(path, synonyms, options)
    if len(table.rows) > limits.CASES:
        raise InputError(f"{table.place}: more than the limit of {limits.CASES:,} cases")
    name_at, procedure_at = table.require("case"), table.find("procedure")
    columns = [table.require(stage) for stage in stages]
    for at in columns:
        if [name_at, *columns].count(at) > 1:
            raise InputError(
                f"{table.place}: column '{table.headers[at]}' would be read twice. "
                "Name each stage's column with --column STAGE=HEADER."
            )
    used = {name_at, procedure_at, *columns}
    if unused := [header for at, header in enumerate(table.headers) if header and at not in used]:
        notes.warning(f"{table.place}: columns not used: {', '.join(unused)}.")
    first_row: dict[str, int] = {}
    spelling: dict[str, str] = {}
    cases = []
    for row in table.rows:
        name, procedure = row.text(name_at), row.text(procedure_at)
        if not name:
            raise table.error(row, name_at, "the case has no name")
        if first_row.setdefault(name, row.number) != row.number:
            raise table.error(row, name_at, f"'{name}' is also the case in row {first_row[name]}")
        if fold(name) == "total":
            raise table.error(row, name_at, "this looks like a total. Remove the row, or rename it")
        durations = tuple(_duration(table, row, column) for column in columns)
        procedure = spelling.setdefault(procedure.casefold(), procedure)
        cases.append(Case(name=name, procedure=procedure, durations=durations))
    return cases


def _duration(table: Table, row: Row, column: int) -> float:
    minutes = table.minutes(row, column)
    if minutes <= 0:
        raise table.error(row, column, f"a duration must be over 0, not {row.text(column)}")
    if minutes > limits.MINUTES:
        raise table.error(row, column, f"longer than the limit of {limits.MINUTES:,} minutes")
    return minutes
