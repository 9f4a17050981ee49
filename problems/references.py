"""An entry of `instances` with arguments, such as "rastrigin n_var=10"."""

import ast
import re
from typing import Any

from surgbench.core import InputError


def split_reference(reference: str) -> tuple[str, dict[str, Any]]:
    """What is referred to, and its arguments. Values are literals or bare words, and never run.

    >>> split_reference("my file.py:Beam load=2.5 ends=[1, 2] space=integer")
    ('my file.py:Beam', {'load': 2.5, 'ends': [1, 2], 'space': 'integer'})
    """
    target, *parts = re.split(r"\s+([A-Za-z_]\w*)=", reference.strip())
    arguments = {}
    for name, text in zip(parts[::2], parts[1::2], strict=True):
        if re.fullmatch(r"[A-Za-z_][\w-]*", text):
            arguments[name] = {"true": True, "false": False, "none": None}.get(text.lower(), text)
            continue
        try:
            arguments[name] = ast.literal_eval(text)
        except (ValueError, SyntaxError, MemoryError, RecursionError, TypeError):
            raise InputError(
                f"'{reference}': {name} must be a number, a word, quoted text or a list of those"
            ) from None
    return target, arguments
