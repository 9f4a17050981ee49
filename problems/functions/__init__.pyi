from .cec import CecProblem

__all__ = ["CecProblem"]
