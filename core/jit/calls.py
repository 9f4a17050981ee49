"""Calls by address, from compiled code to a problem's kernels and to Python.

Numba cannot cache a function that takes another function as an argument. An address is only an
integer, so an algorithm is compiled once and then serves every problem.
"""

from collections.abc import Callable
from typing import Any

import numba
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic


def address_of(function: Any, *arguments: Any) -> int:
    """Where the machine code is that `function` runs for such arguments."""
    signature = tuple(numba.typeof(argument) for argument in arguments)
    if signature not in function.overloads:
        function.compile(signature)
    result = function.overloads[signature]
    if result.signature.return_type != types.float64:
        raise TypeError(f"{function.__name__} must return a float")
    return int(result.library.get_pointer_to_function(result.fndesc.llvm_func_name))


def _call_kernel(typing: Any, address: Any, genome: Any, placed: Any, tables: Any) -> Any:
    """Call `float(genome, placed, tables)` at an address; its exceptions pass through."""
    wanted = (types.int64[::1], types.int64, tables)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        convention = context.call_conv
        pointer = convention.get_function_type(types.float64, wanted).as_pointer()
        callee = builder.inttoptr(values[0], pointer)
        status, result = convention.call_function(
            builder, callee, types.float64, wanted, values[1:]
        )
        with cgutils.if_unlikely(builder, status.is_error):
            convention.return_status_propagate(builder, status)
        return result

    return types.float64(types.int64, *wanted), generate


def _call_python(typing: Any, identity: Any) -> Any:
    """Call the Python callable with this `id`, with no arguments; its exceptions pass through."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        python = context.get_python_api(builder)
        gil = python.gil_ensure()
        result = python.call_function_objargs(builder.inttoptr(values[0], python.pyobj), [])
        failed = cgutils.is_null(builder, result)
        with builder.if_then(builder.not_(failed)):
            python.decref(result)
        python.gil_release(gil)
        with cgutils.if_unlikely(builder, failed):
            context.call_conv.return_exc(builder)
        return ir.Constant(ir.IntType(64), 0)

    return types.int64(types.int64), generate


call_kernel: Callable[..., float] = intrinsic(_call_kernel)
call_python: Callable[[int], int] = intrinsic(_call_python)
