"""The one scale on which all fronts of an instance are measured.

A run measures its front on a provisional scale, since it cannot know the other runs. The study's
scale is taken from all their points, is stored, and then stays, whatever runs are added.
"""

import json
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from surgbench.core.arrays import Floats
from surgbench.core.errors import abridge
from surgbench.core.fronts.frame import TRUE_FRONT, Frame
from surgbench.studies.store.database import Store
from surgbench.studies.store.optima import corrections_in
from surgbench.studies.store.outcomes import Columns, Key

# Later runs may pass a stored scale's ideal point by this share of its range.
_FAR_PAST = 0.25


@dataclass
class _Group:
    """The runs of an instance that met one problem, each with its front and its own frame."""

    fronts: dict[Key, Floats] = field(default_factory=dict)
    frames: dict[Key, Frame] = field(default_factory=dict)


class Scales:
    """Measures stored fronts again, where a run's own scale is not the study's."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._stored, self._instances = store.definitions("scale"), store.definitions("instance")
        self._may_find = any(own.finds_scales for own in store.invocations())
        #: The scales that are not in the store yet, by instance and group.
        self.found: dict[str, dict[str, Any]] = {}
        self._frames: dict[Key, Frame] = {}
        self._indicators: dict[Key, dict[str, float]] = {}
        self._fronts: dict[Key, Floats] = {}
        self._beaten: list[str] = []
        self._outgrown: list[str] = []
        self._corrected: dict[str, str] = {}
        groups = self._groups()
        corrections = corrections_in(store) if groups else {}
        for (instance, name), group in groups.items():
            correction = corrections.get(instance)
            self._settle(instance, name, group, correction.reason if correction else None)

    def _groups(self) -> dict[tuple[str, str], _Group]:
        groups: dict[tuple[str, str], _Group] = defaultdict(_Group)
        scales = dict(self._store.details("objectives"))
        if not scales:
            return {}
        fronts, finished = dict(self._store.details("fronts")), self._store.finished()
        for key, scale in scales.items():
            if key in finished and {"ideal", "nadir", "source", "search"} <= scale.keys():
                own = _first_search(scale)
                ideal, nadir = tuple(own["ideal"]), tuple(own["nadir"])
                frame = Frame(ideal=ideal, nadir=nadir, source=own["source"][0])
                # A problem plugin may pose another problem in each replication.
                has_one = self._instances[key.instance].get("frame")
                name = "" if has_one else json.dumps([frame.ideal, frame.nadir])
                group = groups[key.instance, name]
                group.frames[key] = frame
                group.fronts[key] = _points(_first_search(fronts.get(key, {})), len(frame.ideal))
        return groups

    def _settle(self, instance: str, name: str, group: _Group, corrected: str | None) -> None:
        first = next(iter(group.frames.values()))
        stated = self._instances[instance].get("frame")
        frame = Frame.model_validate(stated) if stated else first
        if not stated and len(first.ideal) == 2:
            known = self._store.tables_of(next(iter(group.frames))).get("true_front", {})
            frame = frame.model_copy(update={"front": _points(_first_search(known), 2).tolist()})
        values = np.vstack(list(group.fronts.values()))
        if corrected and any(own.source == TRUE_FRONT for own in group.frames.values()):
            self._corrected[instance] = corrected
        elif frame.is_beaten_by(values) and not self._is_noisy(group):
            self._beaten.append(instance)
        is_wrong = instance in (*self._beaten, *self._corrected)
        is_wrong |= bool(frame.front and self._instances[instance].get("doubt"))
        if is_wrong:
            frame = frame.model_copy(update={"front": ()})
        needs_one = (is_wrong and frame.source == TRUE_FRONT) or (
            frame.is_provisional and self._may_find
        )
        if needs_one and name in self._stored.get(instance, {}):
            frame = Frame.model_validate(self._stored[instance][name])
            if len(values) and frame.normalised(values).min() < -_FAR_PAST:
                self._outgrown.append(instance)
        elif needs_one and len(values):
            frame = Frame.of_found(values)
            self.found.setdefault(instance, dict(self._stored.get(instance, {})))
            self.found[instance][name] = frame.model_dump(mode="json")
        for key, own in group.frames.items():
            if is_wrong or (own.ideal, own.nadir) != (frame.ideal, frame.nadir):
                self._frames[key], self._fronts[key] = frame, group.fronts[key]
                self._indicators[key] = frame.indicators(group.fronts[key])

    def _is_noisy(self, group: _Group) -> bool:
        runs = self._store.runs(instance=next(iter(group.frames)).instance)
        return any("noisy" in run.metrics for run in runs)

    def metrics(self, key: Key, stored: Mapping[str, Any]) -> dict[str, Any]:
        if key not in self._frames:
            return dict(stored)
        kept = {name: value for name, value in stored.items() if name != "igd_plus"}
        return kept | self._indicators[key]

    def table(self, name: str, key: Key, columns: Columns, store: Store) -> Columns:
        """One of a run's stored tables, on the study's scale."""
        if (frame := self._frames.get(key)) is None:
            return columns
        if name == "objectives":
            scale = {"ideal": list(frame.ideal), "nadir": list(frame.nadir)}
            return _first_search(columns) | scale | {"source": [frame.source] * len(frame.ideal)}
        if name == "true_front" and not frame.front:
            return {}
        if name == "indicators":
            history = next((own for _, own in store.details("front_history", **key._asdict())), {})
            return self._curve(key, _first_search(history))
        return columns

    def _curve(self, key: Key, history: Columns) -> Columns:
        frame = self._frames[key]
        used, points = np.array(history.get("evaluations", ())), _points(history, len(frame.ideal))
        counts = np.unique(used).tolist()
        if not counts:
            return {}
        volumes = [frame.indicators(points[used == count])["hypervolume"] for count in counts]
        volumes[-1] = self._indicators[key]["hypervolume"]
        # The history is thinned, and a whole front never loses volume.
        rising = np.minimum(np.maximum.accumulate(volumes), volumes[-1]).tolist()
        return {"search": [0] * len(counts), "evaluations": counts, "hypervolume": rising}

    def warnings(self) -> Iterator[str]:
        unused = "IGD+ is left out, and the front does not set the scale of the hypervolume."
        if self._beaten:
            yield (
                f"Feasible runs beat the stated front of {abridge(dict.fromkeys(self._beaten), 4)}"
                f", so it is not the true front. {unused}"
            )
        if self._outgrown:
            yield (
                f"On {abridge(dict.fromkeys(self._outgrown), 4)}, later runs go far past the scale "
                "that the first runs set. It is kept, so that no hypervolume changes. For a scale "
                "from all algorithms, run them together into a new folder."
            )
        for instance, reason in self._corrected.items():
            yield f"The front of {instance} has since been corrected ({reason}). {unused}"


def _first_search(columns: Columns) -> Columns:
    rows = columns.get("search", []).count(0)
    return {name: values[:rows] for name, values in columns.items()}


def _points(columns: Columns, objectives: int) -> Floats:
    return np.array([columns.get(f"f{at + 1}", []) for at in range(objectives)], dtype=float).T
