"""What an entrant prints. It is kept for a log, so that it does not flood the terminal."""

import io

_MOST_AT_EACH_END = 2000


class Printed(io.TextIOBase):
    """Keeps the beginning and the end of any amount of text."""

    encoding = "utf-8"

    def __init__(self) -> None:
        self._head, self._tail, self._has_gap = "", "", False

    def write(self, text: str) -> int:
        room = _MOST_AT_EACH_END - len(self._head)
        self._head, tail = self._head + text[:room], self._tail + text[room:]
        self._has_gap |= len(tail) > _MOST_AT_EACH_END
        self._tail = tail[-_MOST_AT_EACH_END:]
        return len(text)

    def last_lines(self) -> str:
        return "\n".join(str(self).strip().splitlines()[-8:])

    def __str__(self) -> str:
        return self._head + ("\n[...]\n" if self._has_gap else "") + self._tail
