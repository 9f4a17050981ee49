"""Some papers print a function's value, which is its error plus its optimum, or bias."""

from dataclasses import replace

import pandas as pd

from surgbench.core import InputError
from surgbench.core.cec import PROTOCOLS, SOLVED
from surgbench.reports.competition.source import Source, digits_of, function_and_dimension
from surgbench.reports.wording import listed

# So many functions, all at or over their optimum, show that a table has values and not errors.
_ENOUGH_TO_TELL = 5
# A value lies "just over" an optimum if it passes it by no more than this share.
_NEAR = 0.2


def without_bias(source: Source) -> Source:
    values = source.samples.values.copy()
    numbers = [(function_and_dimension(name) or (0,))[0] for name, _ in values.index]
    biases = [pd.Series(numbers, values.index).map(PROTOCOLS[min(source.years)].optima)]
    if source.years == {2017}:  # In the revised report, each optimum after the first is 100 less.
        biases.append(biases[0].where(biases[0] == 100, biases[0] - 100))
    found = {name: _bias_of(source.name, own.dropna(), biases) for name, own in values.items()}
    biased = {name: bias for name, bias in found.items() if bias is not None}
    if not biased:
        return source
    if biases[0].nunique() < _ENOUGH_TO_TELL:
        caution = (
            f"The errors of {listed(biased)} in {source.name} lie just over each function's "
            "optimum. If they are function values, subtract the optimum first."
        )
        return replace(source, cautions=(*source.cautions, caution))
    digits = max(3, *(digits_of(values[name]) for name in biased))
    for name, bias in biased.items():
        errors = (values[name] - bias).round(9)
        values[name] = errors.mask(errors <= SOLVED, 0.0)
    caution = (
        f"{source.name} gives function values for {listed(biased)}, and not errors: none is under "
        "its function's optimum. So each optimum was subtracted."
    )
    return replace(
        source,
        samples=replace(source.samples, values=values),
        checkpoints={key: own for key, own in source.checkpoints.items() if key[1] not in biased},
        cautions=(*source.cautions, caution),
        value_digits=digits,
    )


def _bias_of(source: str, values: pd.Series, biases: list[pd.Series]) -> pd.Series | None:
    """The bias that one algorithm's results include, if they include one."""
    shares = [(values / bias[values.index] - 1).groupby("instance").min() for bias in biases]
    for bias, over in zip(biases, shares, strict=True):
        # A poor algorithm's errors may all be large, but then none lies just over the optimum.
        if over.min() >= -1e-6 and over.min() < _NEAR:
            return bias
    for over in shares:
        if (near := over.between(-1e-6, _NEAR)).sum() >= 3 and near.mean() >= 0.5:
            raise InputError(
                f"{source}: most results of {values.name} lie just over their function's optimum, "
                f"as function values do, but those on {listed(over.index[over < -1e-6])} lie under "
                "it. Correct them, or subtract each optimum yourself."
            )
    return None
