from .files import read_instance as read_instance
from .files import read_solution as read_solution
from .generator import generate_instance as generate_instance
from .instance import IhtcInstance as IhtcInstance
from .problem import IhtcOrderProblem as IhtcOrderProblem
from .problem import IhtcProblem as IhtcProblem
from .stored import export_solutions as export_solutions
from .validator import validate as validate
