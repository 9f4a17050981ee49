"""What a report says of a tuning."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from surgbench.core.files.writing import file_stem
from surgbench.core.results import Effects, Results, TuningHistory
from surgbench.reports.figures import tuning
from surgbench.reports.figures.style import Palette
from surgbench.reports.pages.document import Parts, Plot, Section, Table, Verdict
from surgbench.reports.sections.effects import describe_pair
from surgbench.reports.sections.verdict import judge
from surgbench.reports.statistics.comparison import Comparison
from surgbench.reports.statistics.intervals import mean_interval
from surgbench.reports.wording import count, number

_MANY_FAILED = 0.2
# More runs are worth it if what is left is this share of what was gained.
_WORTH_MORE = 0.1
_MIXED = "gave better results but more failed or infeasible runs for"
# No ratio of two results has such a score, so it is the penalty of an infeasible run.
_PENALTY = 5000
_TOO_FEW = "Too few trials"


def tuning_verdict(
    histories: Sequence[TuningHistory], comparison: Comparison, test: Results
) -> Verdict:
    outcomes: dict[str, list[str]] = {
        "helped": [],
        _MIXED: [],
        "harmed": [],
        "did not significantly change": [],
    }
    findings, verdict = [], judge(comparison, test)
    for history in histories:
        default, tuned = history.algorithm, f"{history.algorithm}-tuned"
        found = comparison.decision(default, tuned)
        winner = found.winner if found and history.best_trial else None
        lost = test.runs[test.runs["status"].isin(["failed", "infeasible"])]["algorithm"]
        is_riskier = (lost == tuned).sum() > (lost == default).sum()
        kinds = {tuned: _MIXED if is_riskier else "helped", default: "harmed"}
        outcomes[kinds.get(winner or "", "did not significantly change")].append(default)
        if history.best_trial:
            findings.append(describe_pair(comparison, tuned, default))
        else:
            findings.append(f"No trial beat the defaults of {default}, so {tuned} keeps them.")
        steps = _steps(history)
        has_penalties = any(abs(x) > _PENALTY for _, own in history.ablation for x in own or ())
        if winner == tuned and len(sure := steps[steps["Low"] > 0]):
            top = sure.loc[sure["Gain"].idxmax()]
            effect = (
                f"it gains {number(top['Gain'], 3)} in score (95% interval "
                f"{number(top['Low'], 3)} to {number(top['High'], 3)})"
            )
            findings.append(
                f"The change to {default} that mattered most is {top['Change']}: "
                + (
                    "it makes more runs feasible."
                    if has_penalties and top["Gain"] > 100
                    else f"{effect}."
                )
            )
        if is_riskier:
            findings.append(
                f"{count((lost == tuned).sum(), 'test run')} of {tuned} failed or found nothing "
                f"feasible, against {(lost == default).sum()} of {default}. If every run must "
                "succeed, narrow the space and tune again."
            )
        elif history.effects and not has_penalties:
            findings.append(_more_runs(default, history.effects))
        findings += _dead_regions(history)
        if history.exhausted:
            findings.append(f"Every configuration of {default} was tried, which ended its trials.")
    summary = "; ".join(f"{kind} {', '.join(some)}" for kind, some in outcomes.items() if some)
    warnings = [text for history in histories for text in _cautions(history)] + verdict.warnings
    warnings.sort(key=lambda text: text.startswith(_TOO_FEW))  # They do not bear on the verdict.
    return replace(
        verdict, headline=f"On unseen runs, tuning {summary}.", findings=findings, warnings=warnings
    )


def _more_runs(name: str, effects: Effects) -> str:
    left = (
        f"the best setting may score about {number(effects.left_to_gain, 2)} lower than the winner"
    )
    if effects.least_gain <= 0:
        return (
            f"The model is not sure that any setting of {name} beats the defaults. More runs can "
            f"gain only what they would uncover: {left}."
        )
    outlook = (
        "are likely" if effects.left_to_gain > _WORTH_MORE * effects.gain else "are not likely"
    )
    return (
        f"More runs {outlook} to help {name}. By the model, the winner gains "
        f"{number(effects.gain, 2)} in score, and {left}."
    )


def _dead_regions(history: TuningHistory) -> Iterator[str]:
    """Values with which no trial worked. The model smooths over such a cliff."""
    trials = history.trials
    is_dead = (trials["state"] == "failed") | (
        trials.get("infeasible", 0) >= trials["runs"].clip(1)
    )
    regions = []
    for name, values in history.parameters.items():
        alive = values[~is_dead].dropna()
        if pd.api.types.is_numeric_dtype(values) and not pd.api.types.is_bool_dtype(values):
            regions.append((f"{name} over {_shown(alive.max())}", values > alive.max()))
            regions.append((f"{name} under {_shown(alive.min())}", values < alive.min()))
        else:
            unseen = set(map(str, values.dropna())) - set(map(str, alive))
            regions += [(f"{name} = {own}", values.map(str) == own) for own in sorted(unseen)]
    for text, inside in sorted(regions, key=lambda region: -region[1].sum()):
        if (inside & is_dead).sum() >= 2:
            is_dead = is_dead & ~inside
            yield (
                f"All {inside.sum()} trials of {history.algorithm} with {text} failed or were "
                "infeasible."
            )


def _effects(history: TuningHistory, found: Effects, stem: str, colour: str) -> Parts:
    effects = found.effects
    worst = effects.loc[effects.groupby("parameter", sort=False)["loss"].idxmax()]
    frame = worst.assign(value=worst["value"].map(_shown)).sort_values("loss", ascending=False)
    frame.loc[frame["low"] <= 0, "value"] = "unclear"
    caption = (
        f"What the model learnt of {history.algorithm}: the score that it expects to be lost if "
        "one parameter takes a bad value and the others stay as tuned, with its 95% interval. The "
        "tuner spends few runs on bad values, so the true worst may be further out and lose more. "
        "If an interval includes 0, the model cannot tell. The ablation is a direct measurement."
    )
    frame = frame.set_axis(["Parameter", "Bad value", "Loss", "Low", "High"], axis=1)
    yield Table(f"effects-{stem}", caption, frame)
    caption = (
        "The model's score as one parameter moves away from the winner, with a 95% interval. "
        "Lower is better, and the dotted line is the winner."
    )
    yield Plot(f"effects-{stem}", caption, partial(tuning.effects, history, effects, colour))


def _cautions(history: TuningHistory) -> Iterator[str]:
    name, trials = history.algorithm, history.trials
    if len(errors := trials["error"].dropna()) >= _MANY_FAILED * len(trials):
        first = errors.iloc[0].partition("\n")[0][:200]
        yield (
            f"{len(errors)} of {len(trials)} trials of {name} failed; "
            f"narrow its space. The first: {first}"
        )
    if failed := [str(trial) for trial, score in history.race.items() if score is None]:
        yield f"Trial {', '.join(failed)} of {name} failed in the race, and could not win."
    is_judged = history.importance or history.effects or history.exhausted
    if not is_judged and history.parameters.shape[1] > 1:
        yield (f"{_TOO_FEW} of {name} finished, or differed, to judge its parameters' importance.")


def _steps(history: TuningHistory) -> pd.DataFrame:
    """The ablation. A gain is a fall in the score."""
    rows, before = [], np.zeros(1)
    for changes, scores in history.ablation:
        text = ", ".join(
            f"{name} from {_shown(history.defaults[name])} to {_shown(value)}"
            for name, value in changes.items()
        )
        after = np.array(scores or [np.nan])
        gains = before - after
        rows.append((text, gains.mean(), *mean_interval(gains, 0.05), -after.mean()))
        before = after
    numbers = dict.fromkeys(["Gain", "Low", "High", "In all"], float)
    return pd.DataFrame(rows, columns=["Change", *numbers]).astype(numbers)


def tuning_section(history: TuningHistory, place: int, palette: Palette) -> Section:
    name = history.algorithm
    parts = _parts(history, f"{place}-{file_stem(name)}", palette.colour(f"{name}-tuned"))
    return Section(f"Tuning {name}", list(parts))


def _parts(history: TuningHistory, stem: str, colour: str) -> Parts:
    name, trials = history.algorithm, history.trials
    states = ", ".join(
        f"{amount} {state}" for state, amount in trials["state"].value_counts().items()
    )
    how = " the race" if history.race else ""
    if history.effects:
        how = ", since the model expects the most of it"
    yield (
        f"{count(len(trials), 'trial')} ({states}) took {count(trials['runs'].sum(), 'run')}, of "
        f"{trials['runs'].max()} a trial at most. Trial {history.best_trial} won"
        f"{how}. Near zero, a score is the percent by which a run is "
        "worse than that of the defaults."
    )
    rows = [
        (key, history.ranges.get(key, "not tuned"), _shown(value), _shown(history.best[key]))
        for key, value in history.defaults.items()
    ]
    yield Table(
        f"parameters-{stem}",
        f"Parameters of {name}.",
        pd.DataFrame(rows, columns=["Parameter", "Range", "Default", "Tuned"]),
    )
    if history.ablation:
        caption = (
            f"Ablation of {name}: each change's gain in score on runs of its own, and its 95% "
            "interval. A small gain is about a percentage. An infeasible run counts as 10,000, and "
            "a step with a failed run has no value."
        )
        yield Table(f"ablation-{stem}", caption, _steps(history))
    if history.effects:
        yield from _effects(history, history.effects, stem, colour)
    if history.race:
        finalists = [
            (trial, trials["score"][trial], score) for trial, score in history.race.items()
        ]
        frame = pd.DataFrame(finalists, columns=["Trial", "In training", "In the race"]).astype(
            {"In the race": float}
        )
        yield Table(
            f"race-{stem}", "The finalists' scores. Those in training are optimistic.", frame
        )
    yield Plot(
        f"history-{stem}",
        "Each trial's mean on the training runs that it ran.",
        partial(tuning.trial_history, history, colour),
    )
    yield Plot(
        f"slices-{stem}",
        "Scores by parameter. The dotted line is the winner.",
        partial(tuning.slices, history, colour),
    )
    if history.importance and not history.effects:
        caption = "How much each parameter sets the best trials apart (PED-ANOVA)."
        yield Plot(f"importance-{stem}", caption, partial(tuning.importance, history, colour))
    if history.facts:
        frame = pd.DataFrame(history.facts.items(), columns=["Setting", "Value"])
        yield Table(f"setup-{stem}", "How to repeat this tuning.", frame)
    listed = trials.assign(
        error=trials["error"].map(lambda text: text.partition("\n")[0], na_action="ignore")
    )
    every = pd.concat([listed, history.parameters], axis=1)
    yield Table(f"trials-{stem}", f"Every trial of {name}.", every, folded=True)


def _shown(value: object) -> str:
    return f"{value:.4g}" if isinstance(value, float) else str(value)
