"""Names of people, rooms and equipment as hospitals write them."""

import re
from collections.abc import Iterable, Sequence

from surgbench.core.files.table import fold, same_name, words

#: What stands between several names in a cell that we write.
BETWEEN = " / "
_NOBODY = words("-, ?, na, none, nil, any, tbc, tbd, tba, unknown, unassigned")
_JOINS = re.compile(r" w/|[/\\;&+|\n]| (?:and|with|AND|WITH|And|y|con) ")


def spelled_alike(texts: Sequence[str], known: Sequence[str] = ()) -> list[str]:
    """Each name as it is `known`, or else as it was first spelled. "TBC" is no name."""
    exact = set(known)
    first = {same_name(name): name for name in reversed(known)}

    def spelled(text: str) -> str:
        if text in exact:
            return text
        return "" if fold(text) in _NOBODY else first.setdefault(same_name(text), text)

    return list(map(spelled, texts))


def teams(
    texts: Sequence[str], known: Sequence[str] = (), *, at_commas: bool = False
) -> list[tuple[str, ...]]:
    """The names in each text. A comma may also be part of one name, as in "Lee, A".

    So without `at_commas` it parts two names only if one of them is seen alone, or in both places.

    >>> teams(["S1", "s1 / S2", "S3, S2", "Lee, A", "N/A"])
    [('S1',), ('S1', 'S2'), ('S3', 'S2'), ('Lee, A',), ()]
    """
    whole = set(map(same_name, known))

    def parts(text: str, joins: re.Pattern[str] | str) -> list[str]:
        if same_name(text) in whole or fold(text) in _NOBODY:
            return [text]
        return [part.strip() for part in re.split(joins, text) if part.strip()]

    listed = [[parts(part, ",") for part in parts(text, _JOINS)] for text in texts]
    groups = [list(map(same_name, group)) for cell in listed for group in cell if group]
    leading = {group[0] for group in groups}
    people = whole | {group[0] for group in groups if len(group) == 1}
    people |= {name for group in groups for name in group[1:] if name in leading}

    def names(group: list[str]) -> list[str]:
        is_several = at_commas or len(group) > 2 or people.intersection(map(same_name, group))
        return group if is_several else [", ".join(group)]

    cells = [[name for group in cell for name in names(group)] for cell in listed]
    spelled = iter(spelled_alike([name for cell in cells for name in cell], known))
    return [tuple(dict.fromkeys(filter(None, [next(spelled) for _ in cell]))) for cell in cells]


def lookalikes(names: Iterable[str]) -> list[str]:
    """Pairs of different names of which one has all the words of the other.

    >>> lookalikes(["Smith", "Surgeon A", "Mr Smith", "Surgeon B"])
    ["'Smith' and 'Mr Smith'"]
    """
    parts = {name: set(re.findall(r"[^\W_]+", name.casefold())) for name in names}
    return [
        f"'{short}' and '{long}'"
        for short, some in parts.items()
        for long, more in parts.items()
        if some and some < more
    ]
