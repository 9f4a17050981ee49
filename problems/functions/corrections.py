"""Optima and fronts that a catalogue states wrongly. `benchmarks/catalogue.py` is the audit.

A value is corrected only with a source or a proof. Otherwise none is claimed.
"""

from collections.abc import Mapping
from typing import Any

from surgbench.core.results import Correction

_CEC_2006 = "the best known value in the CEC 2006 report (Liang et al. 2006)"
_WITH_TOLERANCE = f"{_CEC_2006}, whose equalities hold within 1e-4, as ours do"
# 418.9829 less the largest value of x sin(√x) on [0, 500].
_SCHWEFEL = 418.9829 - 418.98288727243370

#: By the name of pymoo's class, in lower case.
_PYMOO = {
    "g3": Correction(-1.00050010001000, _WITH_TOLERANCE),
    "g5": Correction(5126.4967140071, _WITH_TOLERANCE),
    "g13": Correction(0.053941514041898, _WITH_TOLERANCE),
    "g18": Correction(-0.866025403784439, _CEC_2006),
    "g23": Correction(-400.055099999999584, _WITH_TOLERANCE),
    "g20": Correction(None, "pymoo's solution is infeasible, and no feasible one is known"),
    "g22": Correction(None, "a better value than pymoo's has been published, and none is proven"),
    "pressurevessel": Correction(5885.332773616, "pymoo rounds it to under the least value"),
    "cantileveredbeam": Correction(None, "feasible points beat pymoo's value"),
    "c3dtlz1": Correction(None, "pymoo's front is that of DTLZ1, which is infeasible here"),
    **dict.fromkeys(
        ("dc1dtlz1", "dc1dtlz3", "dc3dtlz1", "dc3dtlz3"),
        Correction(None, "the constraints rule out parts of pymoo's front"),
    ),
    "wfg2": Correction(None, "feasible points dominate parts of pymoo's front"),
}
#: The functions of PBO whose optima in ioh differ from those found by enumeration.
WRONG_IN_PBO = (22, 23, 24)


def pymoo_correction(name: str, variables: int, objectives: int) -> Correction | None:
    name = name.lower().replace("_", "")
    if name == "schwefel":
        return Correction(
            variables * _SCHWEFEL, "pymoo's formula rounds a constant, so it is not 0"
        )
    if name == "wfg3" and objectives > 2:
        return Correction(None, "pymoo's line is only a part of the front (Ishibuchi et al. 2016)")
    return _PYMOO.get(name)


def correction_of(problem: Mapping[str, Any], instance: Mapping[str, Any]) -> Correction | None:
    """For a stored instance, which an earlier release may have given the catalogue's claim."""
    if problem["name"] == "ioh" and problem["settings"]["suite"] == "pbo":
        if instance["number"] in WRONG_IN_PBO:
            return Correction(None, "enumeration gives another optimum than ioh states")
    elif problem["name"] == "pymoo":
        # Only a release with these corrections can have given a label.
        is_users = instance["source"] or "optimum=" in instance["name"] or instance.get("label")
        if not is_users:
            sizes = (instance["arguments"].get(name, 2) for name in ("n_var", "n_obj"))
            return pymoo_correction(instance["target"], *sizes)
    return None
