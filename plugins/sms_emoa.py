"""SMS-EMOA (Beume, Naujoks and Emmerich 2007)."""

from typing import Any

from surgbench.core import Algorithm, Search, hookimpl
from surgbench.plugins.common.evolution import FrontEvolution


class SmsEmoa(FrontEvolution):
    """pymoo's SMS-EMOA: survival by rank, and then by contribution to the hypervolume."""

    name = "sms-emoa"
    late_imports = ("pymoo.algorithms.moo.sms", "surgbench.plugins.common.stock_operators")

    def build_for(self, search: Search) -> Any:
        from pymoo.algorithms.moo.sms import SMSEMOA

        return SMSEMOA(self.population, **self.operators(search))


@hookimpl
def surgbench_algorithms() -> list[type[Algorithm]]:
    return [SmsEmoa]
