"""Seeded surgical instances, and three named suites of them."""

import math
from collections.abc import Mapping

import numpy as np

from surgbench.core import InputError, limits
from surgbench.core.errors import suggest
from surgbench.problems.surgery.day.instance import SurgeryInstance

STAGES = ("APR", "OR", "ARR")
#: Mean minutes at each stage: round figures near the three procedures of `bai-15`.
PROCEDURES = {"short": (35, 70, 40), "medium": (70, 120, 50), "long": (70, 190, 60)}
MIXES = {
    "even": {"short": 1, "medium": 1, "long": 1},
    "short": {"short": 4, "medium": 2, "long": 1},
    "long": {"short": 1, "medium": 2, "long": 4},
}
#: Names are `gen-CASES-BOTTLENECK`; the mix changes from one size to the next.
SUITE = {
    f"gen-{cases}-{stage.lower()}": (cases, stage, list(MIXES)[(size + at) % len(MIXES)])
    for size, cases in enumerate((10, 15, 20, 30, 50, 80, 120, 200))
    for at, stage in enumerate(STAGES)
}
#: Names are `rules-CASES`. These days close after twelve hours.
RULES_SUITE = {f"rules-{cases}": cases for cases in (12, 14, 16, 18, 20, 25, 30, 35, 40, 60)}
#: Names are `sessions-CASES`.
SESSIONS_SUITE = {f"sessions-{cases}": cases for cases in (12, 15, 18, 21, 25, 30, 40, 60)}
SPECIALTIES = ("General", "Orthopaedics", "Urology", "Gynaecology", "Vascular")

_TURNOVER = 50
_BOTTLENECK_MINUTES = 650
_OTHER_LOAD = 0.7


def generate_instance(
    cases: int,
    *,
    rooms: int | None = None,
    mix: str | Mapping[str, float] = "even",
    bottleneck: str = "OR",
    seed: int = 0,
    name: str | None = None,
) -> SurgeryInstance:
    """A three-stage day. `mix` names one of `MIXES`, or weighs the `PROCEDURES`.

    The bottleneck has `rooms` rooms, by default enough for about eleven hours of work in each.
    The other stages get as many as keep their load under 70% of the bottleneck's.

    >>> [stage.rooms for stage in generate_instance(40, bottleneck="ARR").stages]
    [11, 19, 7]
    """
    weights = MIXES.get(mix, {mix: 1}) if isinstance(mix, str) else mix
    for word, valid in [(bottleneck, STAGES), *((word, [*PROCEDURES]) for word in weights)]:
        if word not in valid:
            raise InputError(f"cannot generate with '{word}'. {suggest(word, valid)}")
    if not 1 <= cases <= limits.CASES or (rooms is not None and rooms < 1):
        raise InputError(f"generate 1 to {limits.CASES:,} cases, with at least one room")
    rng = np.random.RandomState(seed)  # Its streams never change, so neither does the suite.
    shares = np.array(list(weights.values()), dtype=float)
    kinds = rng.choice(list(weights), size=cases, p=shares / shares.sum()).tolist()
    means = np.array([PROCEDURES[kind] for kind in kinds])
    durations = np.rint(means * rng.lognormal(0, 0.2, means.shape))
    work = dict(zip(STAGES, (durations + _TURNOVER).sum(axis=0), strict=True))
    rooms = rooms or min(limits.ROOMS, max(1, round(work[bottleneck] / _BOTTLENECK_MINUTES)))
    most = _OTHER_LOAD * work[bottleneck] / rooms
    counts = {stage: min(limits.ROOMS, math.ceil(work[stage] / most)) for stage in STAGES}
    data = {
        "name": name or f"gen-{cases}-{bottleneck.lower()}-seed{seed}",
        "stages": [
            {"name": stage, "rooms": rooms if stage == bottleneck else counts[stage]}
            for stage in STAGES
        ],
        "cases": [
            {"name": str(number), "procedure": kind, "durations": row}
            for number, (kind, row) in enumerate(zip(kinds, durations.tolist(), strict=True), 1)
        ],
    }
    return SurgeryInstance.parse(data, "generated instance")


def suite_instance(name: str) -> SurgeryInstance:
    """One instance of any suite."""
    if name in SESSIONS_SUITE:
        return generate_with_sessions(SESSIONS_SUITE[name], name=name)
    if name in RULES_SUITE:
        return generate_with_rules(RULES_SUITE[name], name=name).model_copy(update={"end": 720.0})
    cases, bottleneck, mix = SUITE[name]
    seed = 10 * cases + STAGES.index(bottleneck)
    return generate_instance(cases, mix=mix, bottleneck=bottleneck, seed=seed, name=name)


def generate_with_rules(cases: int, seed: int = 0, name: str | None = None) -> SurgeryInstance:
    """A day on which surgeons, specialties and hours bind.

    Each specialty has operating rooms of its own, and the last room takes any. A surgeon has about
    three cases, and one in four comes late. Some cases are first, come late, or skip recovery.
    """
    data = generate_instance(cases, rooms=max(2, round(cases / 3.5)), seed=seed).model_dump()
    rng = np.random.RandomState([seed, cases])
    theatre = data["stages"][STAGES.index("OR")]
    owners = [SPECIALTIES[at % len(SPECIALTIES)] for at in range(theatre["rooms"] - 1)]
    theatre["rooms"] = [
        {"name": f"OR_{at}", "specialties": [owner] if owner else []}
        for at, owner in enumerate([*owners, ""], 1)
    ]
    team = {f"S{at + 1}": owners[at % len(owners)] for at in range(math.ceil(cases / 3))}
    for case, turn in zip(data["cases"], rng.permutation(cases), strict=True):
        surgeon = list(team)[turn % len(team)]
        case |= {"surgeon": surgeon, "specialty": team[surgeon]}
        draw = rng.random_sample()
        if draw < 0.08:
            case["first"] = True
        elif draw < 0.2:
            case["earliest"] = 60 * int(rng.randint(1, 5))
        if case["procedure"] == "short" and rng.random_sample() < 0.4:
            case["durations"] = (*case["durations"][:-1], 0)
    data |= {
        "name": name or f"rules-{cases}-seed{seed}",
        "changeover": 15,
        "surgeons": {surgeon: {"arrives": 210 * (at % 4 == 3)} for at, surgeon in enumerate(team)},
    }
    return SurgeryInstance.parse(data, "generated instance")


def generate_with_sessions(cases: int, seed: int = 0, name: str | None = None) -> SurgeryInstance:
    """A day of `generate_with_rules`, with sessions, shared teams and equipment.

    Each operating room has a morning and an afternoon, but the last, which is open all day. Half of
    the cases belong to one session, some have a second surgeon, and some need a scarce machine.
    """
    data = generate_with_rules(cases, seed).model_dump()
    rng = np.random.RandomState([seed, cases, 1])
    morning, afternoon = (
        {"name": "AM", "closes": 420},
        {"name": "PM", "opens": 450, "closes": 900},
    )
    for room in data["stages"][STAGES.index("OR")]["rooms"][:-1]:
        room["sessions"] = [morning, afternoon]
    team, sessions = list(data["surgeons"]), dict[str, int]()
    for case in data["cases"]:
        # Each surgeon's first case is in one session, and the second in the other.
        turn = sessions[case["surgeon"]] = sessions.get(case["surgeon"], -1) + 1
        is_late = case.get("earliest") or data["surgeons"][case["surgeon"]].get("arrives")
        if turn < 2 and rng.random_sample() < 0.75:
            case["session"] = "PM" if turn or is_late else "AM"
        if rng.random_sample() < 0.15:
            case["assistants"] = [team[rng.randint(len(team))]]
        case["equipment"] = [kind for kind in ("robot", "x-ray") if rng.random_sample() < 0.15]
    data["equipment"] = {"robot": math.ceil(cases / 25), "x-ray": math.ceil(cases / 12)}
    data["name"] = name or f"sessions-{cases}-seed{seed}"
    return SurgeryInstance.parse(data, "generated instance")
