"""Many numbers as one value, for kernels that do the same to many scenarios or genomes.

A loop over so few numbers spends more on starting than on its work. As one LLVM vector they
become the widest instructions that the processor has, with no loop at all.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import binding, ir
from numba import types
from numba.extending import (
    intrinsic,
    lower_builtin,
    models,
    overload,
    register_model,
    type_callable,
)

from surgbench.core.arrays import Floats

#: How many lanes a value has: of float32 for scenarios, and of float64 for genomes.
WIDTH, DOUBLE_WIDTH = 64, 16
#: The dtypes of a record's field that holds one value.
SINGLES, DOUBLES = np.dtype((np.float32, WIDTH)), np.dtype((np.float64, DOUBLE_WIDTH))


class _Lanes(types.Type):  # type: ignore[misc]
    def __init__(self, number: Any, vector: Any) -> None:
        self.number, self.vector = number, vector
        super().__init__(name=f"lanes of {number}")


_SINGLES = _Lanes(types.float32, ir.VectorType(ir.FloatType(), WIDTH))
_DOUBLES = _Lanes(types.float64, ir.VectorType(ir.DoubleType(), DOUBLE_WIDTH))
_KINDS = {types.float32: _SINGLES, types.float64: _DOUBLES}
register_model(_Lanes)(lambda manager, kind: models.PrimitiveModel(manager, kind, kind.vector))


def in_blocks(samples: Floats) -> Floats:
    """An array's last axis cut into blocks of `WIDTH`, which come first. Lanes left over hold 0.

    >>> in_blocks(np.ones((3, 100))).shape
    (2, 3, 64)
    """
    *others, count = samples.shape
    padded = np.zeros((*others, count + -count % WIDTH))
    padded[..., :count] = samples
    return np.moveaxis(padded.reshape(*others, padded.shape[-1] // WIDTH, WIDTH), -2, 0)


def _pointer(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    array = signature.args[0]
    data = context.make_array(array)(context, builder, values[0]).data
    return builder.bitcast(data, _KINDS[array.dtype].vector.as_pointer())


def _load(typing: Any, lanes: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_pointer(context, builder, signature, values), align=4)

    return _KINDS[lanes.dtype](lanes), generate


def _store(typing: Any, lanes: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(values[1], _pointer(context, builder, signature, values), align=4)
        return context.get_dummy_value()

    return types.none(lanes, _KINDS[lanes.dtype]), generate


def _indices(numbers: Any) -> Any:
    return ir.Constant(ir.VectorType(ir.IntType(32), len(numbers)), list(numbers))


def _spreader(kind: _Lanes) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        one = builder.insert_element(kind.vector(ir.Undefined), values[0], ir.IntType(32)(0))
        return builder.shuffle_vector(one, one, _indices([0] * kind.vector.count))

    def each(typing: Any, number: Any) -> Any:
        return kind(kind.number), generate

    return intrinsic(each)


def _total(typing: Any, lanes: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        sums, half = values[0], WIDTH // 2
        while half:
            low = builder.shuffle_vector(sums, sums, _indices(range(half)))
            high = builder.shuffle_vector(sums, sums, _indices(range(half, 2 * half)))
            sums, half = builder.fadd(low, high), half // 2
        return builder.fpext(builder.extract_element(sums, ir.IntType(32)(0)), ir.DoubleType())

    return types.float64(_SINGLES), generate


def _chooser(comparison: str) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.select(builder.fcmp_ordered(comparison, *values), *values)

    def choose(typing: Any, first: Any, second: Any) -> Any:
        return first(first, first), generate

    return intrinsic(choose)


def _selector(comparison: str) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.select(builder.fcmp_ordered(comparison, *values[:2]), *values[2:])

    def select(typing: Any, left: Any, right: Any, then: Any, otherwise: Any) -> Any:
        return left(left, left, left, left), generate

    return intrinsic(select)


def _hide(typing: Any, number: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = ir.FunctionType(values[0].type, [values[0].type])
        return builder.asm(kind, "", "=r,0", values, side_effect=False)

    return number(number), generate


def one_by_one(number: Any) -> Any:
    """The number itself. A loop that calls this is vectorised only with AVX-512.

    Other processors multiply 64-bit integers twice as fast one at a time as in a vector.
    """
    return number


@overload(one_by_one, strict=False)  # type: ignore[untyped-decorator]
def _compile_one_by_one(number: Any) -> Any:
    hide = intrinsic(_hide)
    if binding.get_host_cpu_features().get("avx512dq"):
        return lambda number: number
    return lambda number: hide(number)


def _define(function: Any, instruction: str) -> None:
    type_callable(function)(lambda _: lambda a, b: a if isinstance(a, _Lanes) and a == b else None)
    lower_builtin(function, _Lanes, _Lanes)(
        lambda _, builder, __, values: getattr(builder, instruction)(*values)
    )


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
#: From and to a field of `SINGLES` or `DOUBLES`.
load: Callable[[Any], Any] = intrinsic(_load)
store: Callable[[Any, Any], None] = intrinsic(_store)
#: One number in every lane.
each: Callable[[float], Any] = _spreader(_SINGLES)
each_double: Callable[[float], Any] = _spreader(_DOUBLES)
#: The sum of the lanes, added in an order that is the same on every processor.
total: Callable[[Any], float] = intrinsic(_total)
maximum: Callable[[Any, Any], Any] = _chooser(">")
minimum: Callable[[Any, Any], Any] = _chooser("<")
#: Lane by lane, the third if the first is at most the second, or equal to it; else the fourth.
if_at_most: Callable[[Any, Any, Any, Any], Any] = _selector("<=")
if_equal: Callable[[Any, Any, Any, Any], Any] = _selector("==")
