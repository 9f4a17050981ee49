import contextlib
import sqlite3
import time

import pandas as pd
import pytest

from surgbench.studies import load_results


@pytest.fixture
def assert_same():
    """Assert that two folders hold the same results, but for their timings."""

    def assert_same(first, second):
        stores = load_results(first), load_results(second)
        assert stores[0].tables == stores[1].tables
        for name in stores[0].tables:
            frames = (
                store.table(name).drop(columns="cpu_seconds", errors="ignore") for store in stores
            )
            pd.testing.assert_frame_equal(*frames, check_exact=True)

    return assert_same


@pytest.fixture
def edit_store():
    """Run one statement on a folder's store, behind surgbench's back."""

    def edit_store(folder, statement, *values):
        with contextlib.closing(sqlite3.connect(folder / "results.sqlite")) as store, store:
            store.execute(statement, values)

    return edit_store


@pytest.fixture
def wait_until():
    def wait_until(condition, seconds=90):
        deadline = time.monotonic() + seconds
        while not condition():
            assert time.monotonic() < deadline, "timed out"
            time.sleep(0.02)

    return wait_until


@pytest.fixture
def stored():
    """How many runs a folder has, while they are being added."""

    def stored(folder):
        address = f"{(folder / 'results.sqlite').as_uri()}?mode=rw"
        with (
            contextlib.suppress(sqlite3.Error),
            contextlib.closing(sqlite3.connect(address, uri=True)) as db,
        ):
            return db.execute("SELECT count(*) FROM runs").fetchone()[0]
        return 0

    return stored
