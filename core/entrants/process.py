"""Another program's process, with which we exchange lines. It never passes through a shell."""

import contextlib
import os
import signal
import subprocess
import tempfile
import threading
import time
from collections.abc import Sequence
from pathlib import Path
from typing import IO, cast

import psutil

from surgbench.core.entrants.printing import Printed

_LONGEST_LINE = 200_000_000


class ProgramError(RuntimeError):
    """A program hung, died, reported an error, or wrote something that we cannot read."""


class Process:
    """If it keeps us waiting for more than `silence` seconds, it is stopped."""

    def __init__(self, command: Sequence[str], folder: Path, silence: float) -> None:
        self.name, self.silence = Path(command[0]).name, silence
        self._errors, self._errors_read = tempfile.TemporaryFile("a+b"), 0  # noqa: SIM115
        self._process = subprocess.Popen(
            command,
            cwd=folder,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._errors,
            start_new_session=True,
        )
        self._input = cast(IO[bytes], self._process.stdin)
        self._output = cast(IO[bytes], self._process.stdout)
        # It is odd while we wait. A clock is read only by the thread that watches it.
        self._turn, self._has_hung, self._closed = 0, False, threading.Event()
        threading.Thread(target=self._watch, daemon=True).start()

    @property
    def is_running(self) -> bool:
        return self._process.poll() is None

    def send(self, data: bytes) -> None:
        self._turn += 1
        try:
            self._input.write(data)
            self._input.flush()
        except OSError:  # It has ended, which the next `receive` shows.
            pass
        self._turn += 1

    def receive(self) -> bytes:
        """The next line, or nothing if the program has closed its output."""
        self._turn += 1
        line = self._output.readline(_LONGEST_LINE)
        self._turn += 1
        if self._has_hung:
            raise ProgramError(
                f"{self.name} wrote no line for {self.silence:g} s, so it was stopped. It must "
                "flush its output after each line. If it is just slow, set `silence` higher."
            )
        return line

    def copy_errors(self, printed: Printed) -> None:
        """What it has written to standard error since the last call."""
        self._errors.seek(self._errors_read)
        while data := self._errors.read(2**20):
            self._errors_read += len(data)
            printed.write(data.decode(errors="replace"))

    def finish(self, printed: Printed, seconds: float = 1.0) -> int | None:
        """Close its input, and stop it with all its children. Returns its own exit code, if any."""
        self._closed.set()
        with contextlib.suppress(OSError):
            self._input.close()
        # Its last lines may be for the log, and a full pipe would keep it from ending.
        reader = threading.Thread(target=self._copy_rest, args=(printed,), daemon=True)
        reader.start()
        began, code = time.monotonic(), None
        with contextlib.suppress(subprocess.TimeoutExpired):
            code = self._process.wait(seconds)
        self._kill()
        self._process.wait()
        reader.join(max(0.1, began + seconds - time.monotonic()))
        self.copy_errors(printed)
        self._errors.close()
        return code

    def _copy_rest(self, printed: Printed) -> None:
        with self._output:
            while line := self._output.readline(_LONGEST_LINE):
                if line.startswith(b"#"):
                    printed.write(line.decode(errors="replace"))

    def _watch(self) -> None:
        turn, since = -1, time.monotonic()
        while not self._closed.wait(min(0.2, self.silence / 4)):
            if self._turn != turn or turn % 2 == 0:
                turn, since = self._turn, time.monotonic()
            elif not self.is_running:  # A child of it still holds the pipe.
                self._kill()
            elif time.monotonic() - since > self.silence:
                self._has_hung = True
                self._kill()

    def _kill(self) -> None:
        with contextlib.suppress(psutil.Error):
            for child in (
                psutil.Process(self._process.pid).children(recursive=True)
                if self.is_running
                else ()
            ):
                child.kill()
        if hasattr(os, "killpg"):
            with contextlib.suppress(OSError):
                os.killpg(self._process.pid, signal.SIGKILL)
        self._process.kill()
