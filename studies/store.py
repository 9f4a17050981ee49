"""The result store: one SQLite file, to which each finished run is committed whole."""

import contextlib
import json
import sqlite3
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from surgbench.core import InputError
from surgbench.studies.outcomes import Columns, Key, Outcome

FORMAT = 1
FILE_NAME = "results.sqlite"
_APPLICATION = int.from_bytes(b"surg", "big")

# Values that vary by problem are JSON, so that no user's text ever becomes part of a statement.
_SCHEMA = f"""
BEGIN;
CREATE TABLE definitions (  -- what the rows were made with: problem, instances, algorithms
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
_MATCHING = """(:instance IS NULL OR instance = :instance)
    AND (:replication IS NULL OR replication = :replication)
    AND (:algorithm IS NULL OR algorithm = :algorithm)"""
_ANY = dict.fromkeys(Key._fields)


class Store:
    """An open store. Writers hold the folder with `sole_writer` first."""

    def __init__(self, connection: sqlite3.Connection) -> None:
        self._db = connection

    def definitions(self, kind: str) -> dict[str, Any]:
        """The stored definitions of one kind, in the order that they were added."""
        query = "SELECT name, body FROM definitions WHERE kind = ? ORDER BY rowid"
        return {name: json.loads(body) for name, body in self._db.execute(query, [kind])}

    def sittings(self) -> list[dict[str, Any]]:
        rows = self._db.execute("SELECT body FROM sittings ORDER BY id")
        return [json.loads(body) for (body,) in rows]

    def finished(self) -> set[Key]:
        rows = self._db.execute(
            "SELECT instance, replication, algorithm FROM runs WHERE error IS NULL"
        )
        return set(map(Key._make, rows))

    def runs(self) -> Iterator[Outcome]:
        """Every run without its tables, in key order."""
        query = "SELECT instance, replication, algorithm, error, metrics FROM runs ORDER BY 1, 2, 3"
        for *key, error, metrics in self._db.execute(query):
            yield Outcome(Key(*key), error, json.loads(metrics))

    def bounds(self) -> dict[Key, tuple[float, str, float]]:
        """Each day's proven bound, the solver's status, and the seconds that it was given."""
        return {Key(*row[:2]): row[2:] for row in self._db.execute("SELECT * FROM bounds")}

    def table_names(self) -> list[str]:
        return sorted(name for (name,) in self._db.execute("SELECT DISTINCT name FROM details"))

    def details(self, name: str, **key: Any) -> Iterator[tuple[Key, Columns]]:
        """One table of each run that matches the given parts of a key."""
        query = f"""SELECT instance, replication, algorithm, columns FROM details
            WHERE name = :name AND {_MATCHING} ORDER BY 1, 2, 3"""
        for *found, columns in self._db.execute(query, {**_ANY, **key, "name": name}):
            yield Key(*found), json.loads(columns)

    def begin_sitting(
        self,
        record: Mapping[str, Any],
        definitions: Mapping[tuple[str, str], Any],
        discard: Iterable[Mapping[str, str]],
    ) -> int:
        """At once: drop the runs that match `discard`, and note what new ones are made with."""
        with self._db:
            for part in discard:
                self._delete({**_ANY, **part})
                if "algorithm" not in part:
                    query = "DELETE FROM bounds WHERE :instance IS NULL OR instance = :instance"
                    self._db.execute(query, {**_ANY, **part})
                if not part:
                    self._db.execute("DELETE FROM definitions")
            self._db.executemany(
                "INSERT INTO definitions VALUES (?, ?, ?) "
                "ON CONFLICT (kind, name) DO UPDATE SET body = excluded.body",
                [(*key, json.dumps(body)) for key, body in definitions.items()],
            )
            added = self._db.execute("INSERT INTO sittings (body) VALUES (?)", [json.dumps(record)])
        return added.lastrowid or 0

    def add(self, outcomes: Iterable[Outcome], sitting: int) -> None:
        """Commit runs and bounds. A new attempt replaces a failed one."""
        with self._db:
            for outcome in outcomes:
                key, metrics = outcome.key, outcome.metrics
                if key.algorithm:
                    self._add_run(outcome, sitting)
                elif not outcome.error:
                    found = [*key[:2], metrics["bound"], metrics["status"], metrics["seconds"]]
                    self._db.execute("REPLACE INTO bounds VALUES (?, ?, ?, ?, ?)", found)

    def _add_run(self, run: Outcome, sitting: int) -> None:
        query = "DELETE FROM details WHERE instance = ? AND replication = ? AND algorithm = ?"
        self._db.execute(query, run.key)
        row = [*run.key, sitting, run.error, json.dumps(run.metrics)]
        self._db.execute("REPLACE INTO runs VALUES (?, ?, ?, ?, ?, ?)", row)
        self._db.executemany(
            "INSERT INTO details VALUES (?, ?, ?, ?, ?)",
            [
                (*run.key, name, json.dumps(c, separators=(",", ":")))
                for name, c in run.tables.items()
            ],
        )

    def _delete(self, key: Mapping[str, Any]) -> None:
        for table in ("runs", "details"):
            self._db.execute(f"DELETE FROM {table} WHERE {_MATCHING}", key)


@contextlib.contextmanager
def open_store(folder: Path, create: bool = False) -> Iterator[Store]:
    """Open a folder's store. One of a newer format, or of another program, is left untouched."""
    path = folder if folder.is_file() else folder / FILE_NAME
    if not create and not path.is_file():
        raise InputError(f"{folder}: no {FILE_NAME} here. Make one with `surgbench run`.")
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
