"""The English and Spanish headers that hospitals' tables use."""

import re

from surgbench.core.files.cells import Row
from surgbench.core.files.table import Table, fold, words

CASE = words(
    """case, case id, case name, case number, case no, encounter id, encounter, caso, id caso,
    n caso, numero caso, job, job index, patient id, patient, paciente, id paciente, episodio, id,
    name, nombre"""
)
PROCEDURE = words(
    """procedure, procedure name, procedure type, cpt description, procedimiento, prestacion,
    type, tipo, surgery type, tipo cirugia, procedure code, cpt code, cpt"""
)
ROOM = words("room, or suite, room id, room name, or room, suite, sala, machine")
THEATRE = [*ROOM, *words("OR, operating room, theatre, theater, quirofano, pabellon")]
_PEOPLE = words(
    """surgeon, primary surgeon, lead surgeon, operating surgeon, main surgeon, first surgeon,
    consultant, consultant surgeon, attending, doctor, physician, cirujano, medico"""
)
SURGEON = [
    form.format(word)
    for word in _PEOPLE
    for form in words("{}, {} name, {} id, {} code, {} no, {}s, {} 1, id {}")
]
ASSISTANT = words(
    """assistants, assistant surgeon, assisting surgeon, second surgeon, third surgeon, co-surgeon,
    surgeon 2, surgeon 3, surgeon 4, assistant 1, assistant 2, ayudante, segundo cirujano"""
)
EQUIPMENT = words(
    """equipment needed, required equipment, special equipment, kit, special kit, device,
    equipamiento"""
)
SESSION = words("theatre session, session name, am/pm, half day, shift, jornada, turno")
SPECIALTY = words(
    """specialty, speciality, surgical specialty, service, surgical service, discipline, department,
    surgery team, especialidad, servicio"""
)
EARLIEST = words("earliest start, earliest, not before, available from, no antes")
FIRST = words("first on list, first in list, first case, goes first, primero")
SESSION_START = words("session begins, list start, block start, room opens, opens")
SESSION_END = words("session finish, session ends, list end, block end, room closes, closes")
DATE = [
    *(
        form.format(word)
        for word in words(
            """surgery, case, operation, list, scheduled, planned, procedure, session, theatre, op,
            appointment"""
        )
        for form in ("{} date", "date of {}")
    ),
    *words("day, fecha, fecha cirugia, fecha programada, dia"),
]
STATUS = words("case status, state, outcome, estado, cancelled, canceled, is cancelled, suspendida")
URGENCY = words(
    """emergency, is emergency, urgent, priority, case priority, case class, case type, patient
    class,
    admission type, admission, urgencia, prioridad, tipo ingreso"""
)
#: A list's only duration is that of the surgery.
DURATION = words(
    """duration, booked, booked time, booked duration, estimated, estimated time, estimated
    duration, est duration, expected duration, planned duration, scheduled duration, case duration,
    case
    length,
    procedure duration, procedure time, length, minutes, duracion, duracion estimada, tiempo"""
)
_NOT = r"(?<!non)(?<!non.)(?<!not)(?<!not.)(?<!no )(?<!un)(?<!never )(?<!semi.)"
_CANCELLED = (
    _NOT
    + r"(cancel|\bca?nx|\bcxl|postpon|abandon|suspend|anulad)|no.?show|\bdna\b|not (done|performed)"
)
_EMERGENCY = _NOT + r"(emerg|urgen|\bacute|\bstat\b)|non.?elective"
_YES = words("yes, y, true, 1, x, si")
_TOP_PRIORITY = words("first, high, highest, top, p1, alta")

_STAGES = [
    words(
        """APR, anesthesia, anaesthesia, preparation, prep, pre-op, induction, anestesia,
        preparacion, preoperatorio, preanestesia"""
    ),
    words(
        """OR, surgery, operation, operating room, theatre, theater, cirugia, operacion, quirofano,
        pabellon, intervencion"""
    ),
    words("ARR, recovery, PACU, post-op, recuperacion, postoperatorio, URPA, despertar"),
]


def stage_words(name: str) -> list[str]:
    """A stage's own name, and the usual words for it if it is one of the usual three."""
    return [name, *next((some for some in _STAGES if fold(name) in map(fold, some)), [])]


def duration_headers(stage: str) -> list[str]:
    """What the column of a stage's durations may be called."""
    forms = words("{} duration, duration {}, duracion {}, {} length, {}, {} time, tiempo {}")
    return [form.format(word) for form in forms for word in stage_words(stage)]


def is_surgery(stage: str) -> bool:
    return "OR" in stage_words(stage)


def is_cancelled(table: Table, row: Row) -> bool:
    return _marked(table, row, "status", _CANCELLED)


def is_emergency(table: Table, row: Row) -> bool:
    return _marked(table, row, "urgency", _EMERGENCY)


def is_first(table: Table, row: Row) -> bool:
    """Whether a case is marked to go first, has the top priority, or is urgent."""
    marks = (_mark(row, at) for at in table.known("first"))
    ranks = (at for at in table.known("urgency") if "prior" in fold(table.headers[at]))
    return (
        any(mark in (*_YES, "first") for mark in marks)
        or any(_mark(row, at) in (*_YES, *_TOP_PRIORITY) for at in ranks)
        or is_emergency(table, row)
    )


def _mark(row: Row, at: int) -> str:
    """A program may write the mark 1 as 1.0."""
    return fold(re.sub(r"(?<=\d)[.,]0+$", "", row.text(at)))


def _marked(table: Table, row: Row, name: str, pattern: str) -> bool:
    """By a word in the cell, or by a yes under a header that is such a word."""
    texts = (
        table.headers[at] if _mark(row, at) in _YES else row.text(at) for at in table.known(name)
    )
    return any(re.search(pattern, text, re.IGNORECASE) for text in texts)
