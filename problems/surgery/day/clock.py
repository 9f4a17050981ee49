"""Between minutes of a plan and times of day."""

import datetime
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from surgbench.core import InputError, limits
from surgbench.core.files.moments import parse_moment
from surgbench.core.files.values import parse_number

DAY = 24 * 60
START = "08:00"
_TIME_KEYS = {"end", "opens", "closes", "arrives", "leaves", "earliest", "arrival"}


@dataclass(frozen=True)
class Clock:
    """A day whose minute 0 is `start` minutes after midnight.

    >>> clock = Clock.starting("08:00")
    >>> clock(90), clock(1000), clock.minutes("00:40+1")
    ('09:30', '00:40+1', 1000.0)
    """

    start: float

    @classmethod
    def starting(cls, time: str) -> "Clock":
        return cls(_after_midnight(time, "--start"))

    def __call__(self, minutes: float) -> str:
        days, minute = divmod(round(self.start + minutes), DAY)
        return f"{minute // 60:02}:{minute % 60:02}" + (f"{days:+}" if days else "")

    def minutes(self, time: str, flag: str = "--at") -> float:
        """A time of day (`+1` for the next), or minutes into the plan: 210, or 210min.

        A number that reads as a time of day too, such as 11.30 or 1130, is asked about.
        """
        text = time.strip()
        number = re.fullmatch(r"(-?[\d.,]+(?:e\d+)?) ?(m|mins?|minutes)?", text)
        if number and not re.fullmatch(r"0\d{3}", text):
            try:
                minutes = parse_number(number[1])
            except ValueError as cause:
                raise InputError(f"{flag}: {cause}") from None
            if meant := self.misread(text):
                raise InputError(
                    f"{flag}: {text} could be a time of day or minutes into the plan. "
                    f"Write {flag} {meant} or {flag} {text}min."
                )
        else:
            minutes = self.since_start(text, flag)
        if minutes < 0:
            raise InputError(
                f"{flag} {time} is before the plan starts at {self(0)}. After midnight, "
                "write 01:30+1."
            )
        if minutes > limits.MINUTES:
            raise InputError(f"{flag} {time} is past the limit of {limits.MINUTES:,} minutes")
        return minutes

    def misread(self, number: str) -> str | None:
        """The time of day that a number such as 11.30 or 1130 could also be."""
        parts = re.fullmatch(r"([01]?\d|2[0-3])([.,]?)([0-5]\d)", number)
        if parts and (parts[2] or 60 * int(parts[1]) + int(parts[3]) >= self.start):
            return f"{int(parts[1]):02}:{parts[3]}"
        return None

    def since_start(self, time: str, place: str) -> float:
        """The minutes to a time of day, which are negative if it is before the start."""
        text, days = re.findall(r"^(.*?)(?:\+(\d))?$", time.strip(), re.DOTALL)[0]
        return _after_midnight(text, place) + DAY * int(days or 0) - self.start


def in_minutes(data: dict[str, Any]) -> dict[str, Any]:
    """An instance's data with its times of day as minutes from its `start`."""
    start, found = str(data.get("start") or START), []

    def convert(value: Any, key: object, place: str) -> Any:
        if not isinstance(value, str | datetime.time):
            return value
        found.append(minutes := clock.since_start(str(value), place))
        if minutes <= 0 and key in ("end", "closes", "leaves"):
            raise InputError(f"{place}: {value} is not after the day starts at {clock(0)}")
        return max(0.0, minutes)

    try:
        clock = Clock(_after_midnight(start, "start"))
        converted: dict[str, Any] = _with_times(convert, data)
    except InputError as error:
        raise ValueError(str(error)) from None
    return converted | ({"start": clock(0)} if found or data.get("start") else {})


def doubtful_times(data: dict[str, Any], clock: Clock) -> list[str]:
    """An instance's minutes that may be meant as times of day: 17, 17.30 or 1730, not 1730.0."""
    found = []

    def look(value: Any, key: object, place: str) -> None:
        if not isinstance(value, int | float) or not value:
            return
        if key == "arrival" and value < 24 and value == int(value):
            return  # An emergency may well arrive ten minutes into the day.
        text = f"{value:.2f}" if value < 24 else str(value)
        if (time := clock.misread(text)) and _after_midnight(time, place) >= clock.start:
            found.append(f'{place} = {text} as {clock(value)}, not "{time}"')

    _with_times(look, data)
    return found


def _with_times(
    change: Callable[[Any, object, str], Any], value: Any, key: object = "", place: str = ""
) -> Any:
    """A copy of an instance's data with each time changed."""
    if isinstance(value, dict) and key != "procedures":
        return {k: _with_times(change, v, k, f"{place}.{k}".lstrip(".")) for k, v in value.items()}
    if isinstance(value, list):
        return [_with_times(change, v, at, f"{place}[{at + 1}]") for at, v in enumerate(value)]
    return change(value, key, place) if key in _TIME_KEYS else value


def _after_midnight(text: str, flag: str) -> float:
    try:
        date, time = parse_moment(text.strip())
    except ValueError:
        date = time = None
    if date or time is None:
        raise InputError(f"{flag}: '{text}' is not a time of day such as 08:00")
    return time / datetime.timedelta(minutes=1)
