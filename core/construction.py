"""A construction heuristic: a good first order for any algorithm that keeps one solution."""

import numpy as np

from surgbench.core.arrays import Ints
from surgbench.core.search.search import Search


def largest_first(search: Search) -> Ints:
    """The items by falling fitness when alone, as in the NEH and LPT rules.

    That costs one partial evaluation an item. If the budget is under ten times as much, the order
    is random instead.
    """
    items = search.encoding.items
    order = search.rng.permutation(items)
    search.complete(order)  # A whole genome first, so that the search has a best from the start.
    if search.budget.seconds or search.remaining >= 10 * items:
        sizes = [search.complete([item])[1][0] for item in order]
        return order[np.argsort(np.negative(sizes), kind="stable")]
    return order
