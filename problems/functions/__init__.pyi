from .cec import CecProblem

__all__ = ["CecProblem"]

from .classic import ClassicProblem as ClassicProblem
from .design import DesignProblem as DesignProblem
