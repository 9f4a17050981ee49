"""The English and Spanish headers that hospitals' tables use."""

import re

from surgbench.core.files.table import fold


def words(text: str) -> list[str]:
    """The entries of a comma-separated list."""
    return re.split(r",\s*", text.strip())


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
    forms = ("{}", "{} time", "{} duration", "duration {}", "tiempo {}", "duracion {}")
    return [form.format(word) for word in stage_words(stage) for form in forms]
