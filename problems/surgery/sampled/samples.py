"""Sampled days as the kernels read them. They come in blocks, with a day in each lane."""

import numpy as np

from surgbench.core.jit.lanes import SINGLES
from surgbench.core.jit.views import Index, Views, field, record

#: The arrival of an emergency that does not come. A time of minus this books nothing.
NEVER = 1e9
_TIMES = record(time=SINGLES)


class Samples(Views):
    # Scenarios, by block. `finish` and `free` are as the frozen operations leave them.
    scenarios = field(record(weight=SINGLES, finish=SINGLES), 1)
    durations = field(_TIMES, 3)  # then by case and stage
    free = field(_TIMES, 2)  # then by unit
    #: A patient counts as held by degrees, over so many minutes around the limit.
    hold = field(record(ramp=float))

    # Futures, by block and then by emergency. `due` is its arrival until it has been admitted.
    futures = field(record(weight=SINGLES), 1)
    emergencies = field(record(arrival=SINGLES, due=SINGLES), 2)
    steps = field(record(setup=SINGLES, duration=SINGLES, cleanup=SINGLES), 3)  # then by stage

    # Working state: when each unit is free, and how one block of futures stands.
    units = field(record(free=SINGLES), 1)
    now = field(record(finish=SINGLES, late=SINGLES, begin=SINGLES, admitted=SINGLES))
    # Only where patients can overtake. `previous` is the patient's stage before, or -1.
    operations = field(record(time=float, case=Index, stage=Index, previous=np.int32), 1)
    patients = field(record(ended=SINGLES, longest_hold=SINGLES, last_stage=np.int64), 1)
    planned_free = field(float, 1)  # by unit

    #: Outputs: the day's end, the patients who are held, and an emergency's time to surgery.
    means = field(record(finish=float, held=float, response=float))


samples_in = Samples.viewer()
