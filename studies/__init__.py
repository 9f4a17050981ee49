"""Study files, running them, the result store, and checks for plugins."""

from typing import TYPE_CHECKING

from surgbench.core.lazy import lazily

if TYPE_CHECKING:
    from surgbench.studies.checking.conformance import Check, assert_conforms, check_algorithm
    from surgbench.studies.reading import load_results
    from surgbench.studies.running import RunSummary, run_study
    from surgbench.studies.scripting import benchmark
    from surgbench.studies.study import Study, load_study
    from surgbench.studies.verifying import Verification, verify_study
else:
    __getattr__, __dir__ = lazily(__name__)

__all__ = [
    "Check",
    "RunSummary",
    "Study",
    "Verification",
    "assert_conforms",
    "benchmark",
    "check_algorithm",
    "load_results",
    "load_study",
    "run_study",
    "verify_study",
]
