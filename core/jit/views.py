"""Named arrays and records that lie together in one of a problem's `Tables`.

A kernel then reads `day.steps[case, stage].setup`, and Python reads the same memory by the same
names. To a kernel a whole set of views is one pointer, so it is quick to pass and to compile.
"""

import math
from collections.abc import Callable
from typing import Any, ClassVar, Self

import numba
import numpy as np
from numba import types
from numba.core.typing.templates import AttributeTemplate
from numba.extending import infer_getattr, intrinsic, lower_getattr_generic, models, register_model

from surgbench.core.arrays import Floats
from surgbench.core.jit.tables import BATCH

#: For a field that indexes an array. Numba need not test it for an index from the end.
Index = np.uint32
# A table starts with room for a batch's results. Then each field has its offset and its shape.
_PLACE_WORDS = 4
# A vector that straddles two cache lines costs double.
_LINE_BYTES = 64


def record(**fields: Any) -> np.dtype[Any]:
    return np.dtype(list(fields.items()), align=True)


class _Field:
    name: str
    number: int

    def __init__(self, dtype: Any, dimensions: int) -> None:
        self.dtype, self.dimensions = np.dtype(dtype), dimensions

    def __get__(self, views: "Views", owner: type["Views"]) -> Any:
        offset, *sizes = _places(views.table, len(owner.fields))[self.number].tolist()
        shape = sizes[: self.dimensions]
        array = np.ndarray(shape, self.dtype, views.table, offset)
        # Later reads find it in the object, and do not come here.
        vars(views)[self.name] = array if self.dimensions else array[()]
        return vars(views)[self.name]


def field(dtype: Any, dimensions: int = 0) -> Any:
    """An array with up to three dimensions. With none, it is one record."""
    return _Field(dtype, dimensions)


class Views:
    """Subclass it with `field`s. In Python, `cls(table)` gives their arrays as attributes."""

    fields: ClassVar[dict[str, _Field]]

    def __init_subclass__(cls) -> None:
        cls.fields = {name: own for name, own in vars(cls).items() if isinstance(own, _Field)}
        for number, (name, own) in enumerate(cls.fields.items()):
            own.name, own.number = name, number

    def __init__(self, table: Floats) -> None:
        self.table = table

    @classmethod
    def zeros(cls, **shapes: int | tuple[int, ...]) -> Self:
        """With a new table. An array whose shape is not given is empty."""
        end, places = 8 * (BATCH + _PLACE_WORDS * len(cls.fields)), []
        for name, own in cls.fields.items():
            given = shapes.pop(name, (0,) * own.dimensions)
            shape = given if isinstance(given, tuple) else (given,)
            start = end + -end % _LINE_BYTES
            end = start + own.dtype.itemsize * math.prod(shape)
            places.append([start, *shape, 0, 0, 0][:_PLACE_WORDS])
        if shapes:
            raise TypeError(f"{cls.__name__} has no field {', '.join(shapes)}")
        memory = np.zeros((end + _LINE_BYTES) // 8 + 1)
        table = memory[-memory.ctypes.data % _LINE_BYTES // 8 :].reshape(-1, 1, 1)
        _places(table, len(places))[:] = places
        return cls(table)

    @classmethod
    def viewer(cls) -> Callable[[Floats], Self]:
        """A function for kernels that does what `cls(table)` does in Python."""
        kind = _ViewsType(cls)

        def view(typing: Any, table: Any) -> Any:
            def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
                data = context.make_array(table)(context, builder, values[0]).data
                return builder.bitcast(data, context.get_value_type(kind))

            return kind(table), generate

        viewer: Callable[[Floats], Self] = intrinsic(view)
        return viewer


def _places(table: Floats, fields: int) -> Any:
    return np.ndarray((fields, _PLACE_WORDS), np.int64, table, 8 * BATCH)


class _ViewsType(types.Type):  # type: ignore[misc]
    def __init__(self, views: type[Views]) -> None:
        self.members = {}
        for name, own in views.fields.items():
            item = numba.from_dtype(own.dtype)
            self.members[name] = types.Array(item, own.dimensions, "C") if own.dimensions else item
        super().__init__(name=f"{views.__module__}.{views.__name__}")


register_model(_ViewsType)(models.OpaqueModel)


@infer_getattr
class _Typing(AttributeTemplate):  # type: ignore[misc]
    key = _ViewsType

    def generic_resolve(self, views: _ViewsType, name: str) -> Any:
        return views.members.get(name)


@lower_getattr_generic(_ViewsType)  # type: ignore[untyped-decorator]
def _member(context: Any, builder: Any, views: _ViewsType, table: Any, name: str) -> Any:
    words = builder.bitcast(table, context.get_value_type(types.int64).as_pointer())
    first, kind = BATCH + _PLACE_WORDS * list(views.members).index(name), views.members[name]

    def place(part: int) -> Any:
        word = builder.load(builder.gep(words, [context.get_constant(types.intp, first + part)]))
        # It never changes, so it need not be read again after each store.
        word.set_metadata("invariant.load", builder.module.add_metadata([]))
        return word

    data = builder.gep(table, [place(0)])
    if not isinstance(kind, types.Array):
        return builder.bitcast(data, context.get_value_type(kind))
    array = context.make_array(kind)(context, builder)
    shape = [place(1 + axis) for axis in range(kind.ndim)]
    size = context.get_abi_sizeof(context.get_data_type(kind.dtype))
    strides = [context.get_constant(types.intp, size)]
    for length in reversed(shape[1:]):
        strides.insert(0, builder.mul(strides[0], length))
    data = builder.bitcast(data, array.data.type)
    context.populate_array(
        array, data=data, shape=shape, strides=strides, itemsize=strides[-1], meminfo=None
    )
    return array._getvalue()
