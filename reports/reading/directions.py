"""Whether higher or lower is better, from the names that a table gives its measure."""

import re
import unicodedata
from collections.abc import Iterable

from surgbench.core import InputError
from surgbench.core.files.table import words

_HIGHER = set(
    words(
        """hv, nhv, hypervolume, hipervolumen, hypervolumen, accuracy, accuracies, acc, auc, auroc,
        auprc, roc, recall, sensitivity, specificity, fscore, f1score, fmeasure, mcc, kappa, iou,
        dice, psnr, ssim, bleu, profit, revenue, reward, utility, throughput, speedup, coverage,
        top1, top5, success, successes,
        feasible, feasibility, modularity, silhouette, nmi, exactitud, acuracia,
        genauigkeit, exactitude, accuratezza, beneficio, gewinn, 准确率, 正解率, точность"""
    )
)
_LOWER = set(
    words(
        """error, errors, err, loss, gap, regret, difference, diff, drop, deviation, distance, igd,
        gd, epsilon, ep, spread, spacing, cost, time, seconds, runtime, evaluations, rmse,
        mse, mae, rank, ranks, negative, neg, violation"""
    )
)
# BBOB's precision is an error, and R2 is both an indicator and a share of the variance.
_EITHER = {"precision", "r2", "f1", "efficiency", "quality", "return", "yield", "gain"}


def is_higher_better(name: str) -> bool | None:
    """None if the name does not tell.

    >>> [is_higher_better(name) for name in ("val_Acc (%)", "hv_gap", "F1-score", "value")]
    [True, False, True, None]
    """
    found = _words(name)
    if found & _LOWER or re.match(r"\s*(1\s*)?[-−]", name):
        return False
    return True if found & _HIGHER else None


def may_be_higher_better(name: str) -> bool:
    found = is_higher_better(name)
    return bool(found or (found is None and _words(name) & _EITHER))


def direction(place: str, label: str, hints: Iterable[str]) -> bool:
    """Whether to maximise. `hints` are other words around the values, such as the file's name."""
    if (told := is_higher_better(label)) is not None:
        return told
    for hint in (hint for hint in (label, *hints) if may_be_higher_better(hint)):
        raise InputError(
            f"{place}: is higher or lower better? '{hint}' suggests that higher may be. "
            "Give --maximize or --minimize."
        )
    return False


def are_opposed(names: Iterable[str]) -> bool:
    """Whether some of the measures are to be high and others low."""
    return {True, False} <= set(map(is_higher_better, names))


def _words(name: str) -> set[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)
    plain = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", spaced)).casefold()
    parts = re.findall(r"[^\W_]+", plain)
    return {*parts, *(a + b for a, b in zip(parts, parts[1:], strict=False))}  # noqa: RUF007
