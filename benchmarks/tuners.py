"""Our tuner against irace and random search, at equal runs.

Usage: python benchmarks/tuners.py [SCENARIO [TUNER [RUNS [SEEDS]]]]

A scenario is bbob, flowshop or surgery, and a tuner is surgbench, irace or random. irace is
Debian's r-cran-irace or conda-forge's r-irace, with its default settings. The gain is 100 times
the mean fall in the logarithm of the result, against the defaults, on runs that no tuner saw.
"""

import logging
import math
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from optuna.distributions import CategoricalDistribution, IntDistribution
from sizes import size

from surgbench.core import InputError
from surgbench.studies import load_study
from surgbench.studies.execution.problem_spec import problem_specs
from surgbench.studies.execution.tasks import RunTask
from surgbench.studies.store.outcomes import Key
from surgbench.studies.tuning import tune
from surgbench.studies.tuning.space import parameter_space_of

SCENARIOS = {
    "bbob": f"""
        plugins = ["{Path(__file__).with_name("tuned_de.py").as_posix()}"]
        budget.evaluations = 2000
        problem = {{name = "ioh", instances = ["f2", "f6", "f8", "f10", "f17"], dimensions = [5]}}
        [algorithms.plain-de]
    """,
    "flowshop": """
        budget.evaluations = 3000
        problem = {name = "flowshop", instances = ["ta011", "ta021", "ta031"]}
        [algorithms.annealing]
    """,
    "surgery": """
        budget.evaluations = 2000
        problem.instances = ["bai-15"]
        [algorithms.ga]
    """,
}
TEST_RUNS, FIRST_TEST_RUN = size(90), 5_000_000
IRACE = """
suppressMessages(library(irace))
answers <- file("stdin", "r")
tell <- function(word, values) {{ cat("\n", word, " ", paste(values, collapse = " "), "\n", sep = ""); flush(stdout()) }}
run <- function(experiment, scenario) {{
  tell("RUN", c(experiment$instance, experiment$seed, unlist(experiment$configuration)))
  list(cost = as.numeric(readLines(answers, 1)))
}}
scenario <- list(targetRunner = run, instances = 0:{last}, maxExperiments = {runs}, seed = {seed}, logFile = "")
parameters <- readParameters(text = '{parameters}')
tell("BEST", unlist(irace(defaultScenario(scenario), parameters)[1, parameters$names]))
"""  # noqa: E501


class Scenario:
    def __init__(self, text: str, folder: Path, seed: int) -> None:
        self.path = folder / f"{seed}.toml"
        top = f"seed = {seed}\nreplications = 1\nverify = false\ntuning.ablation = false"
        self.path.write_text(top + text)
        self.study, self.seed = load_study(self.path), seed
        (self.label,) = self.study.contenders
        self.space, self.settings = (
            parameter_space_of(self.study, self.label),
            problem_specs(self.study),
        )
        self.instances = list(self.study.instances)

    def cost(self, parameters: dict, instance: int, replication: int) -> float:
        try:
            contender = self.study.contender(self.label, **parameters)
        except InputError:
            return math.inf
        name = self.instances[instance % len(self.instances)]
        task = RunTask(
            Key(name, replication, self.label), self.settings[name], contender, None, False
        )
        return 100 * math.log(max(task().metrics[self.study.objective], 1e-8))

    def test(self, parameters: dict) -> float:
        runs = range(TEST_RUNS)
        return statistics.fmean(self.cost(parameters, run, FIRST_TEST_RUN + run) for run in runs)


def surgbench(scenario: Scenario, runs: int) -> dict:
    began, out = time.process_time(), scenario.path.with_suffix("")
    result = tune(scenario.study, [scenario.label], None, out, runs=runs, jobs=1)
    OWN_SECONDS.append(time.process_time() - began)  # The runs are made in another process.
    return dict(result.histories[0].best)


def random(scenario: Scenario, runs: int) -> dict:
    """Random configurations on the same ten runs. The best mean wins."""
    rng = np.random.default_rng(scenario.seed)

    def choose(_, span):
        if isinstance(span, CategoricalDistribution):
            return span.choices[rng.integers(len(span.choices))]
        ends = np.log([span.low, span.high]) if span.log else (span.low, span.high)
        value = math.exp(rng.uniform(*ends)) if span.log else rng.uniform(*ends)
        return round(value) if isinstance(span, IntDistribution) else value

    tried = [scenario.space.parameters(scenario.space.draw(choose)) for _ in range(runs // 10)]
    return min(tried, key=lambda own: sum(scenario.cost(own, run, run) for run in range(10)))


def irace(scenario: Scenario, runs: int) -> dict:
    ranges, lines = scenario.space.ranges, []
    for name, span in ranges.items():
        if span.choices:
            domain = f"c ({', '.join(map(str, range(len(span.choices))))})"
        else:
            kind = ("i" if name in scenario.space.whole else "r") + ",log" * span.log
            domain = f"{kind} ({span.low:.6f}, {span.high:.6f})"
        needs = [
            f'{other} == "{ranges[other].choices.index(some[0])}"' for other, some in span.when
        ]
        lines.append(" | ".join([f'{name} "" {domain}', *needs]))

    def parameters(words: list[str]) -> dict:
        point = {}
        for (name, span), word in zip(ranges.items(), words, strict=True):
            if word != "NA":
                value = int(word) if span.choices or name in scenario.space.whole else float(word)
                point[name] = span.choices[value] if span.choices else value
        return scenario.space.parameters(point)

    stated = {"runs": runs, "seed": scenario.seed + 1, "parameters": "\n".join(lines)}
    script = scenario.path.with_suffix(".R")
    script.write_text(IRACE.format(last=5 * len(scenario.instances) - 1, **stated))
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen(["Rscript", script], **pipes) as process:
        for kind, *words in (line.split() for line in process.stdout if line.strip()):
            if kind == "RUN":
                cost = scenario.cost(parameters(words[2:]), int(words[0]), int(words[1]) % 10**6)
                print(min(cost, 1e6), file=process.stdin, flush=True)
            elif kind == "BEST":
                return parameters(words)
    raise RuntimeError("irace named no winner")


OWN_SECONDS: list[float] = []
TUNERS = {tuner.__name__: tuner for tuner in (surgbench, irace, random)}


def measure(name: str, tuner: str, runs: int, seeds: int) -> None:
    with tempfile.TemporaryDirectory() as folder:
        judge = Scenario(SCENARIOS[name], Path(folder), 10**6)
        defaults = judge.test(dict(judge.space.defaults))
        scenarios = (Scenario(SCENARIOS[name], Path(folder), 1000 * seed) for seed in range(seeds))
        gains = [defaults - judge.test(TUNERS[tuner](own, runs)) for own in scenarios]
    error = statistics.stdev(gains) / seeds**0.5
    own = f"; {statistics.median(OWN_SECONDS):.1f} s of CPU beside the runs" if OWN_SECONDS else ""
    print(
        f"{name}, {tuner}, {runs} runs: {statistics.fmean(gains):.2f} ± {error:.2f}{own}",
        flush=True,
    )
    OWN_SECONDS.clear()


def main(
    scenario: str = "", tuner: str = "", runs: str = "500", seeds: str = size("20", "2")
) -> None:
    logging.disable(logging.WARNING)
    for name in [scenario] if scenario else SCENARIOS:
        for chosen in [tuner] if tuner else TUNERS:
            measure(name, chosen, int(runs), int(seeds))
        if not tuner:
            measure(name, "irace", 4 * int(runs), int(seeds))


if __name__ == "__main__":
    main(*sys.argv[1:])
