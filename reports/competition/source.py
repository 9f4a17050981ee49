"""Results from one place, in the form in which they can be set beside others."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from surgbench.core import Metric
from surgbench.core.arrays import Floats
from surgbench.core.results import Results
from surgbench.reports.reading.samples import Samples

ERROR = Metric(label="error")


@dataclass(frozen=True)
class Source:
    """A table, a study, or a competition's files. On a CEC suite, instances are named f5-d10."""

    name: str
    samples: Samples
    #: The evaluations that each run used, laid out as `samples.values`.
    evaluations: pd.DataFrame | None = None
    #: By instance and algorithm: the error at each checkpoint, with a column for each run.
    checkpoints: Mapping[tuple[str, str], Floats] = field(default_factory=dict)
    #: The CEC suites that it may be from. Empty if it does not say.
    years: frozenset[int] = frozenset()
    #: Sentences to show beside a verdict.
    cautions: tuple[str, ...] = ()
    #: Of a study: what must be equal for a fair comparison, such as its budget.
    facts: Mapping[str, str] = field(default_factory=dict)
    #: If it printed function values and not errors: their significant digits.
    value_digits: int | None = None
    #: Some of its runs are known to have had another budget than the protocol's.
    has_other_budget: bool = False
    #: The score of the competition that it is from, if that is no CEC.
    competition: str | None = None


def instance_name(function: int, dimension: int) -> str:
    return f"f{function}-d{dimension}"


def function_and_dimension(label: str) -> tuple[int, int | None] | None:
    """From a row's label in a paper's table.

    >>> [function_and_dimension(text) for text in ("F05", "f5-d10", "30D f5", "5 10", "Ackley")]
    [(5, None), (5, 10), (5, 30), (5, 10), None]
    """
    text = re.sub(r"cec[ _-]*(20)?(14|17|22)(?=\D)", " ", label.lower())
    sized = re.search(r"(?<![a-z])d(?:im)?\s*[=_]?\s*(\d+)|(\d+)-?d(?![a-z\d=])", text)
    if sized:
        text = f"{text[: sized.start()]} {text[sized.end() :]}"
    numbers = [int(digits) for digits in re.findall(r"\d+", text)]
    numbers += [int(sized[1] or sized[2])] if sized else []
    if not 1 <= len(numbers) <= 2 or (sized and len(numbers) == 1):
        return None
    return numbers[0], numbers[1] if len(numbers) == 2 else None


def digits_of(values: pd.Series) -> int:
    """The most significant digits that any value has, or 0 if all are whole numbers."""
    distinct = values[np.isfinite(values)].unique()[:2000]
    if not (distinct % 1).any():
        return 0
    return max(len(f"{abs(x):.11e}".partition("e")[0].rstrip("0")) - 1 for x in distinct)


def study_names(results: Results) -> dict[str, str]:
    """From the suite's names to the study's, which may have labels."""
    bodies = results.instances.items() if results.protocol else ()
    return {instance_name(own["number"], own["dimension"]): name for name, own in bodies}
