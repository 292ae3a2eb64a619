"""Hands a `State` to compiled code as one pointer.

Passing its forty arrays from Python would cost more than a whole incident, and so would counting
references to them. Compiled code gets the address of a table of their addresses and extents
instead. There, `run.vehicles` supports only `len`, `prefetch` and reading or writing one element,
and indices must not be negative. NUMBA_BOUNDSCHECK=1 checks them.
"""

import operator
from typing import Any, get_type_hints

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    infer_getattr,
    intrinsic,
    lower_builtin,
    lower_getattr_generic,
    models,
    overload,
    register_model,
    type_callable,
)

from sim.compiled.native import OPTIONS
from sim.compiled.state import State

_FIELDS: dict[str, tuple[np.dtype, int]] = {
    name: hint.__metadata__[0] for name, hint in get_type_hints(State, include_extras=True).items()
}
_SLOTS = 4  # for each array: its address and up to three extents


class Handle:
    """Keeps a run's arrays alive for as long as compiled code may use their addresses."""

    def __init__(self, run: State) -> None:
        table: list[int] = []
        for array, (name, (dtype, dimensions)) in zip(run, _FIELDS.items(), strict=True):
            same = array.dtype is dtype or array.dtype == dtype  # comparing records is slow
            if not same or array.ndim != dimensions or not array.flags.c_contiguous:
                raise TypeError(
                    f"State.{name} must be a contiguous {dimensions}-D array of {dtype}"
                )
            table += (array.ctypes.data, *array.shape, 0, 0)[:_SLOTS]
        self.run = run
        self._table = np.array(table, dtype=np.intp)
        self.key: Any = self._table.ctypes.data
        if numba.config.DISABLE_JIT:
            self.key = State(*(a.view(np.recarray) if a.dtype.names else a for a in run))


def opened(key: Any) -> State:
    """The run behind a `Handle.key`."""
    return key


def prefetch(array: Any, index: Any) -> None:
    """Hint that an element will be read soon, so that the processor fetches it now.

    An index out of bounds does no harm.
    """


def prefetch_once(array: Any, index: Any) -> None:
    """The same for an element that is soon done with, and should not crowd the outer caches."""


class _RunType(types.Type):
    """Points at the table."""


class _ArrayType(types.Type):
    """Points at one array's slots in the table."""

    def __init__(self, field: str) -> None:
        super().__init__(f"State.{field}")
        dtype, self.dimensions = _FIELDS[field]
        self.element, self.itemsize = numba.from_dtype(dtype), dtype.itemsize

    def takes(self, index: Any) -> bool:
        parts = list(index) if isinstance(index, types.BaseTuple) else [index]
        return len(parts) == self.dimensions and all(isinstance(p, types.Integer) for p in parts)


_RUN = _RunType("State")
register_model(_RunType)(models.OpaqueModel)
register_model(_ArrayType)(models.OpaqueModel)


@intrinsic
def _pointer(_context: Any, address: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.inttoptr(arguments[0], context.get_value_type(_RUN))

    return _RUN(address), generate


@overload(opened, jit_options=OPTIONS, strict=False)
def _compiled_opened(key: Any) -> Any:
    return lambda key: _pointer(key)


@infer_getattr
class _RunAttributes(AttributeTemplate):
    key = _RunType

    def generic_resolve(self, _run: Any, name: str) -> Any:
        return _ArrayType(name) if name in _FIELDS else None


@lower_getattr_generic(_RunType)
def _array(_context: Any, builder: Any, _type: Any, run: Any, name: str) -> Any:
    offset = list(_FIELDS).index(name) * _SLOTS * np.dtype(np.intp).itemsize
    return builder.gep(run, [cgutils.intp_t(offset)])


def _slot(builder: Any, array: Any, number: int) -> Any:
    slots = builder.bitcast(array, cgutils.intp_t.as_pointer())
    value = builder.load(builder.gep(slots, [cgutils.intp_t(number)]))
    # The table never changes, so the optimizer may keep this in a register.
    value.set_metadata("invariant.load", builder.module.add_metadata([]))
    return value


def _element(
    context: Any, builder: Any, signature: Any, arguments: Any, *, bounded: bool = True
) -> Any:
    """The address of `array[index]`."""
    (kind, index_type), (array, index) = signature.args[:2], arguments[:2]
    parts = [(index, index_type)]
    if isinstance(index_type, types.BaseTuple):
        parts = list(zip(cgutils.unpack_tuple(builder, index), index_type, strict=True))
    position = cgutils.intp_t(0)
    for axis, (value, value_type) in enumerate(parts):
        value, extent = (
            context.cast(builder, value, value_type, types.intp),
            _slot(builder, array, 1 + axis),
        )
        if bounded and numba.config.BOUNDSCHECK:
            cgutils.do_boundscheck(context, builder, value, extent, axis)
        position = builder.add(builder.mul(position, extent), value)
    elements = context.get_data_type(kind.element).as_pointer()
    return builder.gep(
        builder.inttoptr(_slot(builder, array, 0), elements), [position], inbounds=bounded
    )


@type_callable(operator.getitem)
def _type_read(_context: Any) -> Any:
    def typer(array: Any, index: Any) -> Any:
        return array.element if isinstance(array, _ArrayType) and array.takes(index) else None

    return typer


@type_callable(operator.setitem)
def _type_write(_context: Any) -> Any:
    def typer(array: Any, index: Any, value: Any) -> Any:
        return types.none if isinstance(array, _ArrayType) and array.takes(index) else None

    return typer


@type_callable(len)
def _type_length(_context: Any) -> Any:
    return lambda array: types.intp if isinstance(array, _ArrayType) else None


@lower_builtin(operator.getitem, _ArrayType, types.Any)
def _read(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    address = _element(context, builder, signature, arguments)
    return context.unpack_value(builder, signature.args[0].element, address)


@lower_builtin(operator.setitem, _ArrayType, types.Any, types.Any)
def _write(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    element = signature.args[0].element
    value = context.cast(builder, arguments[2], signature.args[2], element)
    context.pack_value(builder, element, value, _element(context, builder, signature, arguments))
    return context.get_dummy_value()


def _compile_hint(function: Any, locality: int) -> None:
    @type_callable(function)
    def _type(_context: Any) -> Any:
        return lambda array, index: types.none if isinstance(array, _ArrayType) else None

    @lower_builtin(function, _ArrayType, types.Any)
    def _lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        element = _element(context, builder, signature, arguments, bounded=False)
        address = builder.bitcast(element, cgutils.voidptr_t)
        form = ir.FunctionType(ir.VoidType(), [address.type, *[cgutils.int32_t] * 3])
        hint = cgutils.get_or_insert_function(builder.module, form, "llvm.prefetch.p0")
        builder.call(hint, [address, *map(cgutils.int32_t, (0, locality, 1))])  # data, to read
        return context.get_dummy_value()


_compile_hint(prefetch, 3)
_compile_hint(prefetch_once, 0)


@lower_builtin(len, _ArrayType)
def _length(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
    return _slot(builder, arguments[0], 1)
