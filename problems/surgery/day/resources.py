"""The stages of a day, with their rooms, and its surgeons. Times are minutes from its start."""

import functools
import itertools
from typing import Annotated, Any, Self

from pydantic import Field, SerializerFunctionWrapHandler, model_serializer, model_validator

from surgbench.core import limits
from surgbench.core.settings import Settings, added

Name = Annotated[str, Field(min_length=1)]
Minutes = Annotated[float, Field(ge=0, le=limits.MINUTES)]
Count = Annotated[int, Field(ge=1, le=limits.ROOMS)]


class Session(Settings):
    """One open span of a room or a surgeon. A case that names it belongs to it."""

    name: str = added("")
    opens: Minutes = 0.0
    closes: Minutes | None = None

    @model_validator(mode="after")
    def _check_hours(self) -> Self:
        if self.closes is not None and self.closes <= self.opens:
            raise ValueError("'closes' is not after 'opens'")
        return self


def _check_sessions(sessions: tuple[Session, ...], has_hours: bool) -> None:
    if sessions and has_hours:
        raise ValueError("give either its sessions or its two times, and not both")
    for at, (earlier, later) in enumerate(itertools.pairwise(sessions), 1):
        if earlier.closes is None or later.opens < earlier.closes:
            raise ValueError(
                f"sessions {at} and {at + 1} overlap. List them in order, each with its end"
            )
    names = [session.name for session in sessions if session.name]
    if len(set(names)) < len(names):
        raise ValueError("two of its sessions have one name")


class Room(Settings):
    """A room with a name. Without `specialties` it takes any case."""

    name: Name
    specialties: tuple[Name, ...] = added(())
    opens: Minutes = added(0.0)
    closes: Minutes | None = added(None)
    emergencies_only: bool = added(False)
    #: In place of `opens` and `closes`.
    sessions: tuple[Session, ...] = added(())

    @model_validator(mode="before")
    @classmethod
    def _from_a_name(cls, data: Any) -> Any:
        return {"name": data} if isinstance(data, str) else data

    @model_validator(mode="after")
    def _check_hours(self) -> Self:
        if self.closes is not None and self.closes <= self.opens:
            raise ValueError(f"room '{self.name}': 'closes' is not after 'opens'")
        _check_sessions(self.sessions, bool(self.opens or self.closes))
        return self


class Surgeon(Settings):
    """When a surgeon is there, and the minutes needed from one operation to the next."""

    arrives: Minutes = added(0.0)
    leaves: Minutes | None = added(None)
    changeover: Minutes | None = added(None)
    #: In place of `arrives` and `leaves`.
    sessions: tuple[Session, ...] = added(())

    @model_validator(mode="after")
    def _check_hours(self) -> Self:
        if self.leaves is not None and self.leaves <= self.arrives:
            raise ValueError("'leaves' is not after 'arrives'")
        _check_sessions(self.sessions, bool(self.arrives or self.leaves))
        return self


class Stage(Settings):
    """A step of care. An operation takes one of its rooms and one of its staff.

    `rooms` may be given as a list, which becomes `named` and its length.
    """

    name: Name
    rooms: Count
    staff: Count
    setup: Minutes | None = None
    cleanup: Minutes | None = None
    named: tuple[Room, ...] = added(())

    @model_validator(mode="before")
    @classmethod
    def _count_rooms(cls, data: Any) -> Any:
        if not isinstance(data, dict) or "rooms" not in data:
            return data
        if isinstance(data["rooms"], list | tuple):
            data = data | {"rooms": len(data["rooms"]), "named": data["rooms"]}
        return {"staff": data["rooms"], **data}

    @model_validator(mode="after")
    def _check_count(self) -> Self:
        if self.named and len(self.named) != self.rooms:
            raise ValueError(f"{self.name} names {len(self.named)} rooms, not {self.rooms}")
        return self

    @model_serializer(mode="wrap")
    def _as_written(self, dump: SerializerFunctionWrapHandler) -> Any:
        data = dump(self)
        if "named" in data:
            data["rooms"] = data.pop("named")
        return data

    def room_name(self, index: int) -> str:
        return self.named[index].name if self.named else f"{self.name}_{index + 1}"

    def staff_name(self, index: int) -> str:
        return f"{self.name}_staff_{index + 1}"

    def every_room(self) -> tuple[Room, ...]:
        """The named rooms, or else plain ones."""
        return self.named or _plain_rooms(self.name, self.rooms)


@functools.lru_cache(maxsize=256)
def _plain_rooms(stage: str, count: int) -> tuple[Room, ...]:
    return tuple(Room.model_construct(name=f"{stage}_{at + 1}") for at in range(count))
