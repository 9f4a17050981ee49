"""Which CEC suite a competition's files are from. A count of rows alone never decides it."""

import re

import numpy as np

from surgbench.core import InputError
from surgbench.core.cec import PROTOCOLS
from surgbench.reports.competition.files import FACTS_FILE, Found
from surgbench.reports.competition.matrices import YEARS


def years_of(found: Found, rows: int, expected: int | None) -> frozenset[int]:
    """The suites that the files may be from. Empty if they are from another, or do not tell."""
    stated = {facts["year"] for facts in found.facts}
    if len(stated) > 1:
        raise InputError(f"{found.path} holds exports of several years: {sorted(stated)}")
    name = found.path.resolve().name
    pattern = r"(?<=cec)[ _-]?20\d\d|(?<!\d)20(?:14|17|22)(?!\d)"
    stated = stated or {int(year[-4:]) for year in re.findall(pattern, name.lower())}
    years = frozenset(year for year in YEARS.get(rows, ()) if _fits(found, rows, year))
    if stated:
        years &= stated
    elif not expected and rows == 14 and not _has_second_sign(found, years):
        years = frozenset()
    if expected and expected not in years:
        own = " or ".join(map(str, sorted(years or stated - {expected}))) or "another suite"
        raise InputError(
            f"{found.path} holds results of {'CEC ' * own[0].isdigit()}{own}, and not of CEC "
            f"{expected}. That follows from its files' {rows} rows, their values, functions and "
            f"dimensions, its name and any {FACTS_FILE}."
        )
    return years


def ends_with_counts(found: Found, rows: int) -> bool:
    """Whether the last row holds evaluations, as in 2022. An error never rises, and a count may."""
    lasts = [own.values[-2:] for own in found.matrices.values() if len(own.values) == rows > 1]
    counts = [
        not (own[1] % 1).any() and (own[1] > own[0]).any() for own in map(np.nan_to_num, lasts)
    ]
    return 2 * sum(counts) > len(counts)


def _fits(found: Found, rows: int, year: int) -> bool:
    protocol = PROTOCOLS[year]
    files = [file for file, own in found.matrices.items() if len(own.values) == rows]
    inside = [
        f for f in files if f.function <= max(protocol.optima) and f.dimension in protocol.budgets
    ]
    is_stated = any(facts["year"] == year for facts in found.facts)
    has_counts = year != 2022 or is_stated or ends_with_counts(found, rows)
    return has_counts and len(inside) >= 0.8 * len(files)


def _has_second_sign(found: Found, years: frozenset[int]) -> bool:
    """The protocol's runs, or as many functions as only the suites of 2014 and 2017 have."""
    if max(file.function for file in found.matrices) >= 29:
        return True
    runs = [own.values.shape[1] for own in found.matrices.values()]
    return any(2 * runs.count(PROTOCOLS[year].runs) > len(runs) for year in years)
