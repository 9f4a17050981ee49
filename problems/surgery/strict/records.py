"""What the surgical kernels read and write: the `Day`, their `State`, and the `Plan` they make."""

import numpy as np

from surgbench.core.jit.compiling import inlined
from surgbench.core.jit.tables import Tables
from surgbench.core.jit.views import Index, Views, field, record

STEP = record(
    setup=float,
    duration=float,  # 0 if the case skips the stage
    cleanup=float,
    # The setup's start and the release of a case that never waits, from its first start.
    opens=float,
    closes=float,
    first_demand=Index,
    demands=Index,
    planned_room=np.int32,  # in a calm replan; else -1
)
CASE = record(
    arrival=float,
    not_before=float,
    planned_start=float,  # in a calm replan; else -1
    is_first=bool,  # in its lists
    is_due=bool,  # within the notice
    session=np.int32,  # the number of the name that it gives; else -1
)
#: A stage's own demands are those of a case without rules. Their units have numbers in a row.
STAGE = record(
    first_room=Index,
    rooms=Index,
    fair_share=float,  # the cases that each room would have if all had equally many
    first_demand=Index,
    demands=Index,
)
#: Its units are `options` entries of `Day.options`. The unit for each value of a gene follows them.
DEMAND = record(
    first_option=Index,
    options=Index,
    for_stay=bool,
    has_list=bool,
    # If not for the stay: it is taken so long from the start, and needs so long after the end.
    span=float,
    changeover=float,
)
UNIT = record(
    opens=float,
    closes=float,
    late_cost=float,
    # What the frozen operations have left.
    free=float,
    load=float,
    after_first=float,
    bookings=Index,
    # With breaks, it has these entries of `Day.spans`, and its own `closes` is infinite.
    first_span=Index,
    spans=Index,
)
#: `name` is -2 if no case can name it. `last` is when its work ends.
SPAN = record(opens=float, closes=float, last=float, after_first=float, name=np.int32)
BOOKING = record(begin=float, until=float)
SETTINGS = record(
    emergencies=np.int64,  # they are the first cases, in order of arrival
    theatre=np.int64,
    has_rules=bool,
    has_sessions=bool,
    in_turn=bool,  # no case is booked into a gap
    reserve=float,  # from a typical case's setup in the theatre to the end of its day
    hold_limit=float,
    delay_limit=float,
)
#: As `Weights`. That of a move is 0 unless the replan is calm.
WEIGHTS = record(
    start=float,
    wait=float,
    max_wait=float,
    imbalance=float,
    delay=float,
    readiness=float,
    move=float,
    hold=float,
    longest_hold=float,
    held=float,
    late=float,
)
#: The terms of the fitness.
TOTALS = record(makespan=float, starts=float, waits=float, max_wait=float, delays=float)
#: A unit as it is booked. `after_first` is the last start of a case that is first in its list.
CALENDAR = record(opens=float, free=float, load=float, after_first=float, bookings=Index)


class Day(Views):
    """The inputs of one optimisation."""

    steps = field(STEP, 2)  # by case and stage
    cases = field(CASE, 1)
    stages = field(STAGE, 1)
    demands = field(DEMAND, 1)
    options = field(Index, 1)
    units = field(UNIT, 1)
    spans = field(SPAN, 1)
    bookings = field(BOOKING, 2)  # the frozen ones, by unit
    settings = field(SETTINGS)
    weights = field(WEIGHTS)
    frozen = field(TOTALS)


class State(Views):
    """What decoding changes as it goes."""

    units = field(CALENDAR, 1)
    bookings = field(BOOKING, 2)  # by unit, in order of time
    spans = field(SPAN, 1)
    is_booked = field(bool, 1)  # by case
    releases = field(float, 1)  # by stage: until when an emergency needs its room


class Plan(Views):
    """The outputs of a decoder."""

    starts = field(float, 2)  # by case and stage
    floors = field(float, 2)  # the same: the start that the opening of its sessions allows
    units = field(Index, 3)  # by case, stage and demand
    turns = field(Index, 1)  # the cases as they were booked
    totals = field(TOTALS)


_EMPTY = Tables.of()
_day_in, _state_in, _plan_in = Day.viewer(), State.viewer(), Plan.viewer()


def tables_with(day: Day, state: State, plan: Plan) -> Tables:
    """`scratch` and `sizes` are left for a decoder that needs more."""
    return _EMPTY._replace(initial=day.table, state=state.table, items=plan.table)


def day_of(tables: Tables) -> Day:
    return Day(tables.initial)


def plan_of(tables: Tables) -> Plan:
    return Plan(tables.items)


@inlined
def views(tables: Tables) -> tuple[Day, State, Plan]:
    return _day_in(tables.initial), _state_in(tables.state), _plan_in(tables.items)
