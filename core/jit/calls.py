"""Calls by address, from compiled code to a problem's kernels and to Python.

Numba cannot cache a function that takes another function as an argument. An address is only an
integer, so an algorithm is compiled once and then serves every problem.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

Value = TypeVar("Value")
# The first two fields of an array, as Numba lays it out.
_MEMINFO, _PARENT = 0, 1


def address_of(function: Any, *arguments: Any) -> int:
    """Where the machine code is that `function` runs for such arguments."""
    function = getattr(function, "addressed", function)
    signature = tuple(numba.typeof(argument) for argument in arguments)
    if signature not in function.overloads:
        function.compile(signature)
    result = function.overloads[signature]
    if result.signature.return_type != types.float64:
        raise TypeError(f"{function.__name__} must return a float")
    return int(result.library.get_pointer_to_function(result.fndesc.llvm_func_name))


def _caller(genomes: Any) -> Any:
    def call(typing: Any, address: Any, genome: Any, placed: Any, tables: Any) -> Any:
        """Call `float(genome, placed, tables)` at an address; its exceptions pass through."""
        wanted = (genomes, types.int64, tables)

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

    return intrinsic(call)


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
        return context.get_constant(types.int64, 0)

    return types.int64(types.int64), generate


call_kernel: Callable[..., float] = _caller(types.int64[::1])
call_batch: Callable[..., float] = _caller(types.int64[:, ::1])
call_python: Callable[[int], int] = intrinsic(_call_python)


def _store_at(typing: Any, address: Any, value: Any) -> Any:
    """Write a value that holds arrays to memory. Whoever loads it must keep those alive."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        stored = _uncounted(context, builder, value, values[1])
        builder.store(stored, builder.inttoptr(values[0], stored.type.as_pointer()))
        return context.get_constant(types.int64, 0)

    return types.int64(types.int64, value), generate


def _uncounted(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    """A value whose arrays have no owner, so that Numba counts no references to them."""
    if isinstance(kind, types.BaseTuple):
        members = zip(kind, cgutils.unpack_tuple(builder, value), strict=True)
        parts = [_uncounted(context, builder, *member) for member in members]
        return context.make_tuple(builder, kind, parts)
    if isinstance(kind, types.Array):
        for owner in (_MEMINFO, _PARENT):
            value = builder.insert_value(value, value.type.elements[owner](None), owner)
    return value


store_at: Callable[[int, Any], int] = intrinsic(_store_at)


def loader_of(example: Callable[[], Value]) -> Callable[[int], Value]:
    """A function for kernels that reads what `store_at` wrote, if that was like the example.

    Passing a tuple of arrays from Python costs many times an evaluation; an address costs nothing.
    """

    def load(typing: Any, address: Any) -> Any:
        kind = numba.typeof(example())

        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            pointer = context.get_value_type(kind).as_pointer()
            return builder.load(builder.inttoptr(values[0], pointer))

        return kind(types.int64), generate

    return cast(Callable[[int], Value], intrinsic(load))
