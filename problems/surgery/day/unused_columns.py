"""Columns of a case list that were not read, but whose values look as if they mattered."""

import re
from collections.abc import Collection, Iterator
from dataclasses import replace

from surgbench.core.files.moments import moments_in
from surgbench.core.files.table import Table

_PEOPLE = r"surgeon|an(ae|e)sthe(t|siolog)ist|consultant|doctor|operator|nurse|staff|team|ciruj"
_TITLE = r"(dr|dra|prof)\b"
_NOT_OF_SURGERY = r"birth|\bdob\b|nacim"


def doubts(table: Table, used: Collection[int | None]) -> Iterator[str]:
    """For each such column, what it looks like and the flag that would read it."""
    ignored = {at for name in table.options.ignore for at in _would_be(table, name)}
    for at, header in enumerate(table.headers):
        texts = [text for text in table.texts(at) if text]
        if at in used or at in ignored or table.is_ignored(at):
            continue
        if not texts or re.search(_NOT_OF_SURGERY, header, re.I):
            continue
        moments = list(moments_in(table, at))
        dates = [date for date, _ in moments if date]
        times = [time for _, time in moments if time and ":" in texts[0]]
        titles = [text for text in texts if re.match(_TITLE, text, re.I)]
        named = f"'{table.label(at)}' looks like"
        if 2 * len(dates) > len(texts) and len(set(dates)) > 1:
            yield (
                f"{named} {len(set(dates))} different dates, and all rows are planned on one day. "
                f"If it has the days of surgery, give {table.flag('date', at)}."
            )
        elif 2 * len(times) > len(texts):
            yield (
                f"{named} times of day, which the plan does not keep. If no case may start before "
                f"its time, give {table.flag('earliest', at)}."
            )
        elif re.search(_PEOPLE, header, re.I) or 2 * len(titles) > len(texts):
            role = "assistant" if table.known("surgeon") else "surgeon"
            yield (
                f"{named} people, whom the plan may put in two rooms at once. To prevent that, "
                f"give {table.flag(role, at)}."
            )


def _would_be(table: Table, name: str) -> list[int]:
    """The columns that would stand for one of our names, if it were not ignored."""
    return replace(table, options=table.options.model_copy(update={"ignore": ()})).known(name)
