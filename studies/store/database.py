"""The result store: one SQLite file, to which each finished run is committed whole."""

import contextlib
import json
import sqlite3
import sys
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from surgbench.core import InputError
from surgbench.core.files.inputs import note_input
from surgbench.core.results import Invocation
from surgbench.studies.store.outcomes import Columns, Key, Outcome, ProvenBound

FORMAT = 1
FILE_NAME = "results.sqlite"
_SMALLEST = 100
_APPLICATION = int.from_bytes(b"surg", "big")

# Values that vary by problem are JSON, so that no user's text ever becomes part of a statement.
_SCHEMA = f"""
BEGIN;
CREATE TABLE definitions (  -- problem, instance, algorithm; and signature, replay and scale
    kind TEXT NOT NULL, name TEXT NOT NULL, body TEXT NOT NULL, PRIMARY KEY (kind, name));
CREATE TABLE sittings (  -- one for each command that added runs: study, versions, machine
    id INTEGER PRIMARY KEY, body TEXT NOT NULL);
CREATE TABLE runs (
    instance TEXT NOT NULL, replication INTEGER NOT NULL, algorithm TEXT NOT NULL,
    sitting INTEGER NOT NULL, error TEXT, metrics TEXT NOT NULL,
    PRIMARY KEY (instance, replication, algorithm));
CREATE TABLE details (  -- a run's tables, each as an object of columns
    instance TEXT NOT NULL, replication INTEGER NOT NULL, algorithm TEXT NOT NULL,
    name TEXT NOT NULL, columns TEXT NOT NULL,
    PRIMARY KEY (instance, replication, algorithm, name));
CREATE TABLE bounds (
    instance TEXT NOT NULL, replication INTEGER NOT NULL,
    bound REAL NOT NULL, status TEXT NOT NULL, seconds REAL NOT NULL,
    PRIMARY KEY (instance, replication));
PRAGMA application_id = {_APPLICATION};
PRAGMA user_version = {FORMAT};
COMMIT;
"""


def _matching(key: Mapping[str, Any]) -> str:
    """A condition on the parts of a key that are given. Their values are bound by name."""
    parts = [f"{part} = :{part}" for part in Key._fields if key.get(part) is not None]
    return " AND ".join(parts) or "1"


def _object(text: str, what: Key | str) -> dict[str, Any]:
    with contextlib.suppress(ValueError, TypeError):
        if isinstance(found := json.loads(text), dict):
            return found
    raise _damage(what)


def _metrics(text: str, key: Key) -> dict[str, Any]:
    metrics = _object(text, key)
    if not all(isinstance(value, int | float) for value in metrics.values()):
        raise _damage(key)
    return metrics


def _columns(text: str, key: Key) -> Columns:
    columns = _object(text, key)
    lengths = {len(values) if isinstance(values, list) else -1 for values in columns.values()}
    if len(lengths) != 1 or -1 in lengths:
        raise _damage(key)
    return columns


def _damage(what: Key | str) -> InputError:
    if isinstance(what, Key):
        what = f"replication {what.replication} of {what.algorithm} on {what.instance}"
    return InputError(
        f"{FILE_NAME}: {what} is damaged. Restore the file from a copy, or run the study into "
        "another folder."
    )


class Store:
    """An open store. Writers hold the folder with `sole_writer` first."""

    def __init__(self, connection: sqlite3.Connection) -> None:
        self._db = connection

    def definitions(self, kind: str) -> dict[str, Any]:
        """The stored definitions of one kind, in the order that they were added."""
        query = "SELECT name, body FROM definitions WHERE kind = ? ORDER BY rowid"
        return {
            name: _object(body, f"the {kind} {name}")
            for name, body in self._db.execute(query, [kind])
        }

    def all_definitions(self) -> dict[tuple[str, str], Any]:
        """What the runs were made with, by kind and name."""
        kinds = ("problem", "instance", "algorithm")
        return {
            (kind, name): body for kind in kinds for name, body in self.definitions(kind).items()
        }

    def invocations(self) -> list[Invocation]:
        """Each command that added runs. The first has the number 1."""
        rows = self._db.execute("SELECT body FROM sittings ORDER BY id")
        return [
            Invocation.from_record(_object(body, "the record of a command")) for (body,) in rows
        ]

    def finished(self, first: int = 1, last: int = sys.maxsize) -> set[Key]:
        """The runs that did not fail, of the commands with these numbers."""
        return set(self._finished(first, last))

    def last_runs(self, first: int = 1, last: int = sys.maxsize) -> list[Key]:
        """Of those runs, each algorithm's last on each instance. The very last comes first."""
        found = {(key.algorithm, key.instance): key for key in self._finished(first, last)}
        return list(reversed(found.values()))

    def _finished(self, first: int, last: int) -> Iterator[Key]:
        query = """SELECT instance, replication, algorithm FROM runs
            WHERE error IS NULL AND sitting BETWEEN ? AND ? ORDER BY rowid"""
        return map(Key._make, self._db.execute(query, [first, last]))

    def runs(self, **key: Any) -> Iterator[Outcome]:
        """The runs that match the given parts of a key, without their tables, in key order."""
        query = f"""SELECT instance, replication, algorithm, error, metrics FROM runs
            WHERE {_matching(key)} ORDER BY 1, 2, 3"""
        for *found, error, metrics in self._db.execute(query, key):
            yield Outcome(Key(*found), error, _metrics(metrics, Key(*found)))

    def tables_of(self, key: Key) -> dict[str, Columns]:
        query = f"SELECT name, columns FROM details WHERE {_matching(key._asdict())}"
        return {name: _columns(body, key) for name, body in self._db.execute(query, key._asdict())}

    def bounds(self) -> dict[Key, ProvenBound]:
        rows = self._db.execute("SELECT * FROM bounds")
        return {Key(*row[:2]): ProvenBound(Key(*row[:2]), *row[2:]) for row in rows}

    def table_columns(self) -> dict[str, list[str]]:
        """Each table's columns in the first run that has it."""
        query = """SELECT name, columns, instance, replication, algorithm FROM details
            WHERE rowid IN (SELECT min(rowid) FROM details GROUP BY name)"""
        return {
            name: list(_columns(body, Key(*key))) for name, body, *key in self._db.execute(query)
        }

    def details(self, name: str, **key: Any) -> Iterator[tuple[Key, Columns]]:
        """One table of each run that matches the given parts of a key."""
        query = f"""SELECT instance, replication, algorithm, columns FROM details
            WHERE name = :name AND {_matching(key)} ORDER BY 1, 2, 3"""
        for *found, columns in self._db.execute(query, {**key, "name": name}):
            yield Key(*found), _columns(columns, Key(*found))

    def raw_runs(self) -> Iterator[tuple[Key, str]]:
        """All that is stored of runs and bounds, as text, in a fixed order."""
        for query in (
            "SELECT instance, replication, algorithm, (error IS NULL) || metrics FROM runs",
            "SELECT instance, replication, algorithm, name || columns FROM details",
            "SELECT instance, replication, '', bound || status FROM bounds",
        ):
            for *key, text in self._db.execute(f"{query} ORDER BY rowid"):
                yield Key(*key), text

    def check_whole(self) -> None:
        """Read every row, so that any damage raises its error."""
        (found,) = self._db.execute("PRAGMA quick_check(1)").fetchone()
        if found != "ok":
            raise sqlite3.DatabaseError(found)
        for run in self.runs():
            self.tables_of(run.key)

    def copy_to(self, connection: sqlite3.Connection) -> None:
        self._db.backup(connection)

    def begin_invocation(
        self,
        invocation: Invocation,
        definitions: Mapping[tuple[str, str], Any],
        discard: Iterable[Mapping[str, str]],
    ) -> int:
        """At once: drop the runs that match `discard`, and note what new ones are made with."""
        with self._db:
            for part in discard:
                self._discard(part)
            self._define(definitions)
            body = json.dumps(invocation.record())
            added = self._db.execute("INSERT INTO sittings (body) VALUES (?)", [body])
        return added.lastrowid or 0

    def add(self, results: Iterable[Outcome | ProvenBound], invocation: int) -> None:
        """Commit runs and bounds. A new attempt replaces a failed one."""
        with self._db:
            for result in results:
                if isinstance(result, ProvenBound):
                    row = [*result.key[:2], result.value, result.status, result.seconds]
                    self._db.execute("REPLACE INTO bounds VALUES (?, ?, ?, ?, ?)", row)
                else:
                    self._add_run(result, invocation)

    def _add_run(self, run: Outcome, invocation: int) -> None:
        query = "DELETE FROM details WHERE instance = ? AND replication = ? AND algorithm = ?"
        self._db.execute(query, run.key)
        row = [*run.key, invocation, run.error, json.dumps(run.metrics)]
        self._db.execute("REPLACE INTO runs VALUES (?, ?, ?, ?, ?, ?)", row)
        self._db.executemany(
            "INSERT INTO details VALUES (?, ?, ?, ?, ?)",
            [
                (*run.key, name, json.dumps(c, separators=(",", ":")))
                for name, c in run.tables.items()
            ],
        )

    def add_replays(self, replays: Iterable[tuple[Key, str | None]], replace: bool = False) -> None:
        """Note each replayed run with its mismatch. An earlier mismatch stays, unless `replace`."""
        records = {} if replace else self.definitions("replay")
        for key, mismatch in replays:
            if not records.get(key.algorithm, {}).get("mismatch"):
                records[key.algorithm] = key._asdict() | {"mismatch": mismatch}
        with self._db:
            self._define({("replay", label): record for label, record in records.items()})

    def add_scales(self, scales: Mapping[str, Any]) -> None:
        with self._db:
            self._define({("scale", instance): body for instance, body in scales.items()})

    def _define(self, definitions: Mapping[tuple[str, str], Any]) -> None:
        self._db.executemany(
            "INSERT INTO definitions VALUES (?, ?, ?) "
            "ON CONFLICT (kind, name) DO UPDATE SET body = excluded.body",
            [(*key, json.dumps(body)) for key, body in definitions.items()],
        )

    def _discard(self, part: Mapping[str, str]) -> None:
        """The runs of an instance, of an algorithm or of all, and what was found about them."""
        tables = ("runs", "details") if "algorithm" in part else ("runs", "details", "bounds")
        for table in tables:
            self._db.execute(f"DELETE FROM {table} WHERE {_matching(part)}", part)
        checks = [("signature", part["instance"])] if "instance" in part else []
        for label, record in self.definitions("replay").items():
            if part.items() <= record.items():
                checks.append(("replay", label))
        self._db.executemany("DELETE FROM definitions WHERE kind = ? AND name = ?", checks)
        query = """DELETE FROM definitions
            WHERE kind = 'scale' AND name NOT IN (SELECT instance FROM runs)"""
        self._db.execute(query)
        if not part:
            self._db.execute("DELETE FROM definitions")


@contextlib.contextmanager
def open_store(folder: Path, create: bool = False) -> Iterator[Store]:
    """Open a folder's store. One of a newer format, or of another program, is left untouched."""
    path = folder if folder.is_file() else folder / FILE_NAME
    if not create and not path.is_file():
        raise InputError(f"{folder}: no {FILE_NAME} here. Make one with `surgbench run`.")
    if path.is_file() and 0 < path.stat().st_size < _SMALLEST:  # SQLite takes one byte for none.
        raise InputError(f"{path}: not a result store. Move it away, or choose another --out.")
    note_input(path)
    try:
        # The default rollback journal, unlike WAL, works on network drives and read-only copies.
        with contextlib.closing(sqlite3.connect(path, timeout=60)) as connection:
            _check_format(connection, path, create)
            yield Store(connection)
    except sqlite3.OperationalError as error:
        raise OSError(f"{path}: {error}") from error
    except sqlite3.DatabaseError as error:
        raise InputError(f"{path}: not a readable result store: {error}") from error


def _check_format(connection: sqlite3.Connection, path: Path, create: bool) -> None:
    (application,) = connection.execute("PRAGMA application_id").fetchone()
    (version,) = connection.execute("PRAGMA user_version").fetchone()
    if create and not connection.execute("SELECT 1 FROM sqlite_master").fetchone():
        connection.executescript(_SCHEMA)
    elif application != _APPLICATION:
        raise InputError(f"{path}: not a surgbench result store, or one without any run yet")
    elif version > FORMAT:
        raise InputError(
            f"{path}: the store has format {version}, and this surgbench reads up to {FORMAT}. "
            "Upgrade surgbench; the store is untouched."
        )
