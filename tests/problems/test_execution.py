"""Plans that meet durations and emergencies that nobody knew."""

import heapq
from collections import defaultdict
from functools import partial

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from surgbench.core import Budget, InputError
from surgbench.plugins.annealing import Annealing
from surgbench.problems.surgery import (
    DaySettings,
    SurgeryProblem,
    Weights,
    generate_instance,
    load_instance,
    lower_bound,
    makespan,
    sample_day,
    validate,
)
from surgbench.problems.surgery.day.sampling import draw_day, variation_of
from surgbench.problems.surgery.hospital import Effort, plan_day, summarise
from surgbench.problems.surgery.playing.hidden import live_day
from surgbench.problems.surgery.plugin import Surgery
from surgbench.problems.surgery.sampled.samples import Samples
from surgbench.problems.surgery.sampled.scenarios import Scenarios
from surgbench.problems.surgery.timing.network import live
from surgbench.problems.surgery.timing.simulation import simulate

SEEDS = st.integers(0, 10**6)


def search(problem, evaluations=30):
    return Annealing().run(problem, Budget(evaluations=evaluations)).genome


def session_opens(sessions, case, planned):
    """The opening of the session that a case names, or else of the one that it was planned in."""
    named = [own.opens for own in sessions if own.name == case.session != ""]
    return max(named or [own.opens for own in sessions if own.opens <= planned + 1e-6], default=0)


def by_events(day, plan):
    """Each operation's start, from a clock that runs from event to event. It shares no code."""
    cases, stage_at = (
        {c.name: c for c in day.cases},
        {s.name: at for at, s in enumerate(day.stages)},
    )
    rooms = {room.name: room for room in day.rooms()}
    queues, routes, needs, floors = defaultdict(list), defaultdict(list), {}, {}
    # When the plan last uses each machine. A surgery takes the one that has been free longest.
    machines = {kind: [0.0] * units for kind, units in day.equipment.items()}
    for op in sorted(plan, key=lambda op: op.start):
        routes[op.case].append(op)
        case, setup = cases[op.case], op.start - op.setup_start
        surgeons, kinds = (case.surgeons, case.equipment) if op.stage == "OR" else ((), ())
        needs[op] = [op.room, op.staff, *surgeons]
        for kind in kinds:
            unit = int(np.argmin(machines[kind]))
            machines[kind][unit] = op.end
            needs[op].append((kind, unit))
        for name in needs[op]:
            queues[name].append(op)
        floors[op] = max(
            [session_opens(rooms[op.room].sessions, case, op.setup_start) + setup]
            + [session_opens(day.sessions_of(name), case, op.start) for name in surgeons]
        )
    free = defaultdict(float, {name: room.opens for name, room in rooms.items()})
    free.update({name: day.hours_of(name)[0] for name in day.surgeons})
    ready = {name: route[0].start for name, route in routes.items()}
    called = {name: route[0].setup_start for name, route in routes.items()}
    inside, starts, events = {}, {}, [0.0]

    def leave(op, time):
        for name in needs[op][:2]:
            free[name] = time + op.release - op.leave
            queues[name].pop(0)

    while events:
        now = heapq.heappop(events)
        for name, route in routes.items():
            if not route or any(queues[need][0] != route[0] for need in needs[route[0]]):
                continue
            op, setup = route[0], route[0].start - route[0].setup_start
            times = [free[need] + setup * (at < 2) for at, need in enumerate(needs[op])]
            due = max(ready[name], min(called[name], op.setup_start) + setup, floors[op], *times)
            heapq.heappush(events, max(due, now))
            if due <= now:
                starts[name, op.stage] = now
                ready[name] = now + cases[name].durations[stage_at[op.stage]]
                if name in inside:
                    leave(inside[name], now)
                for need in needs[op][2:]:
                    free[need] = ready[name] + (
                        day.hours_of(need)[2] if need in day.surgeons else 0
                    )
                    queues[need].pop(0)
                inside[name] = route.pop(0)
                if not route:
                    leave(op, ready[name])
        events = sorted(set(events))
    return starts


@pytest.mark.slow
@given(SEEDS, st.booleans())
@example(179883, True)  # One patient overtakes another.
@example(1460, True)
def test_a_plain_simulation_gives_the_same_times_as_both_of_ours(ruled_day, seed, ruled):
    day = ruled_day(seed, cases=10, emergencies=0) if ruled else load_instance("bai-15")
    day = day.model_copy(
        update={"stages": [s.model_copy(update={"setup": 1.0 + seed % 20}) for s in day.stages]}
    )
    day = day.with_cases(
        [c.model_copy(update={"durations": [t and t + 20 for t in c.durations]}) for c in day.cases]
    )
    problem = SurgeryProblem(day, outlook=Scenarios(variation_of(day, 0.3), 1, 0.05, seed=seed))
    plan = problem.schedule(problem.encoding.sample(1, np.random.default_rng(seed))[0])
    samples = Samples(problem.tables.scratch)
    durations = samples.durations["time"][0, ..., 0].tolist()
    true = day.with_cases(
        [c.model_copy(update={"durations": durations[at]}) for at, c in enumerate(problem.cases)]
    )
    lived = live(true, plan)
    assert {(op.case, op.stage): op.start for op in lived} == pytest.approx(by_events(true, plan))
    last = {op.case: op.release for op in lived}
    assert samples.means["finish"] == pytest.approx(max(last.values()), abs=0.01)


@pytest.mark.slow
@settings(max_examples=150)
@given(SEEDS, st.sampled_from([0, 3, 70]), st.booleans(), st.sampled_from(["free", "calm"]))
def test_every_rule_holds_in_a_lived_day(ruled_day, seed, scenarios, lookahead, replans):
    problem = Surgery(
        durations="hidden",
        distribution="lognormal",
        variability=0.5,
        scenarios=scenarios,
        lookahead=lookahead,
        replans=replans,
        emergency_rate=1.5,
        padding=0.1 * (seed % 2),
    )
    episode = problem.episode(
        ruled_day(seed, cases=12, emergencies=1), seed, partial(search, evaluations=3)
    )
    assert episode.failure is None
    assert episode.metrics["lower_bound"] <= episode.metrics["makespan"] + 1e-6


@pytest.mark.slow
@given(SEEDS, st.booleans(), st.integers(0, 2))
def test_no_decision_depends_on_what_is_still_ahead(ruled_day, seed, ruled, last):
    instance = ruled_day(seed, cases=10, emergencies=0) if ruled else load_instance("bai-15")
    days = DaySettings(emergencies=3, variability=0.3)
    day, variation = draw_day(instance, seed, days)
    pose = partial(SurgeryProblem, outlook=Scenarios(variation, 8, 0.0, 8, days, instance, seed))
    first = live_day(day, variation, search, pose)
    now = first.revisions[last].time
    ends = {(op.case, op.stage): op.end for op in first.schedule}

    def otherwise(case):
        durations = [
            own + 37 * (own > 0 and ends[case.name, stage.name] > now)
            for own, stage in zip(case.durations, day.stages, strict=True)
        ]
        later = case.arrival is not None and case.arrival > now
        return case.model_copy(
            update={"durations": durations} | ({"arrival": case.arrival + 50} if later else {})
        )

    second = live_day(day.with_cases(list(map(otherwise, day.cases))), variation, search, pose)
    assert second.schedule != first.schedule
    for one, other in zip(first.revisions[: last + 1], second.revisions, strict=False):
        assert [op[:5] for op in one.schedule] == [op[:5] for op in other.schedule]
        assert [op.start for op in one.schedule] == pytest.approx(
            [op.start for op in other.schedule]
        )


@pytest.mark.slow
@given(SEEDS, st.booleans())
def test_with_no_variation_hidden_equals_known(ruled_day, seed, ruled):
    instance = ruled_day(seed, cases=10) if ruled else load_instance("bai-15")
    fixed = {"variability": 0, "emergency_variability": 0}
    known = Surgery(**fixed).episode(instance, seed, search)
    hidden = Surgery(**fixed, durations="hidden", scenarios=64).episode(instance, seed, search)
    assert hidden.tables["schedules"] == known.tables["schedules"]


def test_the_fitness_is_the_mean_of_lived_days_that_are_never_the_judged_one():
    day = load_instance("bai-15")
    weights, variation = Weights(start=0, imbalance=0), variation_of(day, 0.15)
    problem = SurgeryProblem(day, weights=weights, outlook=Scenarios(variation, 1000))
    genome = search(problem, 300)
    simulated = simulate(day, problem.schedule(genome), variation, 20_000, np.random.default_rng(1))
    holds = simulated.leaves - simulated.ends
    expected = np.mean(simulated.finishes + 0.2 * holds.sum(axis=0) + 0.4 * holds.max(axis=0))
    assert problem.evaluate(genome)[0] == pytest.approx(expected, rel=0.005)
    judged = np.float32(sample_day(day, 0).cases[0].durations[1])
    assert judged not in Samples(problem.tables.scratch).durations["time"]


@pytest.mark.parametrize("arrival", [100, 400, 2000])
def test_a_future_that_is_certain_is_foreseen_exactly(arrival):
    day = load_instance("bai-15")
    day = day.model_copy(update={"emergency_types": day.emergency_types[:1]})
    window = {"earliest": arrival, "latest": arrival}
    fixed = {"emergencies": 1, "variability": 0, "emergency_variability": 0, "arrivals": window}
    weights = {"start": 0, "imbalance": 0, "late": 0}
    seen = []

    def in_turn(problem):
        seen.append(problem.evaluate(np.arange(len(problem.cases)))[0])
        return np.arange(len(problem.cases))

    episode = Surgery(**fixed, lookahead=True, rooms="greedy", weights=weights).episode(
        day, 0, in_turn
    )
    assert seen[0] == pytest.approx(episode.metrics["makespan"], abs=0.01)


def test_the_number_and_hours_of_emergencies_may_be_random():
    days = DaySettings(emergency_rate=1.5, arrivals={"hourly": [0, 1, 3]}, distribution="lognormal")
    drawn = [sample_day(load_instance("gen-10-or"), seed, days).cases[10:] for seed in range(400)]
    counts, hours = list(map(len, drawn)), [case.arrival // 60 for some in drawn for case in some]
    assert (np.mean(counts), np.var(counts), np.mean(hours)) == pytest.approx(
        (1.5, 1.5, 1.75), rel=0.12
    )
    assert set(hours) == {1, 2}


@pytest.mark.parametrize(("name", "risk"), [("bai-15", 0.05), ("rules-14", 0.02)])
def test_a_plan_keeps_its_hold_risk_on_fresh_days(name, risk):
    day, effort = load_instance(name), Effort(evaluations=6000)
    plain, cautious = (plan_day(day, effort=effort, hold_risk=own) for own in (None, risk))
    assert validate(cautious.schedule, day) == []
    assert lower_bound(day) <= makespan(cautious.schedule)
    shares = [
        simulate(day, plan.schedule, variation_of(day, 0.15), 8000, np.random.default_rng(99))
        .held_shares()
        .mean()
        for plan in (plain, cautious)
    ]
    assert shares[0] > risk >= shares[1] > risk / 2
    assert not any("hold risk" in warning for warning in summarise(cautious).warnings)


@pytest.mark.slow
def test_a_large_day_keeps_its_hold_risk_on_a_default_effort_that_shrinks(monkeypatch):
    asked, run = [], Annealing.run

    def briefly(self, problem, budget, seed):
        asked.append(budget.evaluations)
        return run(self, problem, Budget(evaluations=200), seed)

    monkeypatch.setattr(Annealing, "run", briefly)
    day = generate_instance(250)
    plan = plan_day(day, hold_risk=0.05)
    simulated = simulate(day, plan.schedule, variation_of(day, 0.15), 999, np.random.default_rng(9))
    assert 0.04 < simulated.held_shares().mean() <= 0.05
    plan_day(day, variability=0, hold_risk=0.05, effort=Effort(evaluations=Effort().evaluations))
    by_default, stated = asked
    assert by_default < stated == Effort().evaluations // 2


def test_a_risk_that_cannot_be_met_is_said_and_one_that_is_no_share_is_refused():
    day, effort = load_instance("bai-15"), Effort(evaluations=600)
    for risk in (0, 1e-4):
        plan = plan_day(
            day, variability=1.0, effort=effort, hold_risk=risk, distribution="lognormal"
        )
        assert "could not be met" in summarise(plan).warnings[0]
    for risk in (-0.1, 5, float("nan")):
        with pytest.raises(InputError, match="share from 0 to 1"):
            plan_day(day, hold_risk=risk)
