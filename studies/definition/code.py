"""The code behind a study's plugins."""

from surgbench.core import Registry
from surgbench.core.fingerprint import Fingerprint, fingerprint

_RUNS_TASKS = "surgbench.studies.execution.tasks"


def code_of(registry: Registry, kind: str, name: str, loaded: bool = False) -> Fingerprint:
    """The code behind a plugin's runs. A problem's includes the module that seeds them."""
    if kind == "algorithm":
        return registry.algorithm(name).code(loaded)
    return registry.problem(name).code(loaded) | fingerprint(_RUNS_TASKS, loaded=loaded)
