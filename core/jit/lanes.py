"""Many numbers as one value, for kernels that do the same to many scenarios or genomes.

A loop over so few numbers spends more on starting than on its work. As one LLVM vector they
become the widest instructions that the processor has, with no loop at all. A value holds 64
float32, or 32 float64 if it began in `load_doubles` or `each_double`.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from surgbench.core.arrays import Floats

WIDTH = 64


class _Lanes(types.Type):  # type: ignore[misc]
    def __init__(self, number: Any, vector: Any) -> None:
        self.number, self.vector = number, vector
        super().__init__(name=f"lanes of {number}")


_SINGLES = _Lanes(types.float32, ir.VectorType(ir.FloatType(), WIDTH))
_DOUBLES = _Lanes(types.float64, ir.VectorType(ir.DoubleType(), WIDTH // 2))
register_model(_Lanes)(lambda manager, kind: models.PrimitiveModel(manager, kind, kind.vector))


def packed(*tables: Floats) -> Floats:
    """Tables of any width, cut into blocks of `WIDTH` columns. Lanes left over hold 0.

    The blocks are float64 in name only, as a problem's tables must be.
    """
    blocks = [
        table[:, at : at + WIDTH] for table in tables for at in range(0, table.shape[1], WIDTH)
    ]
    shape = len(blocks), max(map(len, blocks)), WIDTH
    memory = np.zeros(np.prod(shape) + 16, np.float32)
    # A vector that straddles two cache lines costs double.
    aligned = memory[-memory.ctypes.data % 64 // 4 :][: np.prod(shape)].reshape(shape)
    for place, block in zip(aligned, blocks, strict=True):
        place[: len(block), : block.shape[1]] = block
    return aligned.view(np.float64)


def _pointer(kind: _Lanes, context: Any, builder: Any, signature: Any, values: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, values[0]).data
    return builder.gep(builder.bitcast(data, kind.vector.as_pointer()), [values[1]])


def _loader(kind: _Lanes) -> Any:
    def load(typing: Any, block: Any, row: Any) -> Any:
        """A row of a block such as `packed` makes."""
        return kind(block, types.intp), lambda *code: code[1].load(_pointer(kind, *code), align=4)

    return intrinsic(load)


def _store(typing: Any, block: Any, row: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(values[2], _pointer(value, context, builder, signature, values), align=4)
        return context.get_dummy_value()

    return types.none(block, types.intp, value), generate


def _indices(numbers: Any) -> Any:
    return ir.Constant(ir.VectorType(ir.IntType(32), len(numbers)), list(numbers))


def _spreader(kind: _Lanes) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        one = builder.insert_element(kind.vector(ir.Undefined), values[0], ir.IntType(32)(0))
        return builder.shuffle_vector(one, one, _indices([0] * kind.vector.count))

    def each(typing: Any, number: Any) -> Any:
        """The number in every lane."""
        return kind(kind.number), generate

    return intrinsic(each)


def _total(typing: Any, lanes: Any) -> Any:
    """The sum of the lanes, added in an order that is the same on every processor."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        sums, half = values[0], WIDTH // 2
        while half:
            parts = (
                builder.shuffle_vector(sums, sums, _indices(range(at, at + half)))
                for at in (0, half)
            )
            sums, half = builder.fadd(*parts), half // 2
        return builder.fpext(builder.extract_element(sums, ir.IntType(32)(0)), ir.DoubleType())

    return types.float64(_SINGLES), generate


def _chooser(comparison: str) -> Any:
    def choose(typing: Any, first: Any, second: Any) -> Any:
        return first(first, first), lambda _, builder, __, values: builder.select(
            builder.fcmp_ordered(comparison, *values), *values
        )

    return intrinsic(choose)


def _selector(comparison: str) -> Any:
    def select(typing: Any, left: Any, right: Any, then: Any, otherwise: Any) -> Any:
        return left(*[left] * 4), lambda _, builder, __, values: builder.select(
            builder.fcmp_ordered(comparison, *values[:2]), *values[2:]
        )

    return intrinsic(select)


def _define(function: Any, instruction: str) -> None:
    type_callable(function)(lambda _: lambda a, b: a if isinstance(a, _Lanes) and a == b else None)
    lower_builtin(function, _Lanes, _Lanes)(
        lambda _, builder, __, values: getattr(builder, instruction)(*values)
    )


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
load: Callable[[Floats, int], Any] = _loader(_SINGLES)
load_doubles: Callable[[Floats, int], Any] = _loader(_DOUBLES)
store: Callable[[Floats, int, Any], None] = intrinsic(_store)
each: Callable[[float], Any] = _spreader(_SINGLES)
each_double: Callable[[float], Any] = _spreader(_DOUBLES)
total: Callable[[Any], float] = intrinsic(_total)
maximum: Callable[[Any, Any], Any] = _chooser(">")
minimum: Callable[[Any, Any], Any] = _chooser("<")
#: Lane by lane, the third if the first is at most the second, or equal to it; else the fourth.
if_at_most: Callable[[Any, Any, Any, Any], Any] = _selector("<=")
if_equal: Callable[[Any, Any, Any, Any], Any] = _selector("==")
