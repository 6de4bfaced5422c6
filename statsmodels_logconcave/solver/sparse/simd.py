"""Eight floats handled as one value (SIMD lanes), for the dense blocks of the Cholesky factor.

The blocks are a few dozen rows long: too short for BLAS calls or for the compiler's own loop
vectoriser to pay. In a kernel these operations use LLVM's portable vector type, which becomes
whatever vector instructions the processor has. In Python they work on small arrays.
"""

import functools
from collections.abc import Callable, Sequence
from typing import TypeAlias

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.base import BaseContext
from numba.core.datamodel import DataModelManager
from numba.core.typing import Signature
from numba.extending import lower_builtin, models, register_model, type_callable

from statsmodels_logconcave.base.types import FloatArray
from statsmodels_logconcave.solver.arrays import Index

LANES = 8
Vector: TypeAlias = FloatArray  # of LANES entries


def load(array: FloatArray, start: Index) -> Vector:
    """Return array[start : start + LANES] of a contiguous array."""
    return array[start : start + LANES].copy()


def store(array: FloatArray, start: Index, value: Vector) -> None:
    """Set array[start : start + LANES] of a contiguous array."""
    array[start : start + LANES] = value


def spread(number: float) -> Vector:
    """Return `number` in every lane."""
    return np.full(LANES, number)


def times(left: Vector, right: Vector) -> Vector:
    """Return left * right, lane by lane."""
    return left * right


def minus_product(value: Vector, left: Vector, right: Vector) -> Vector:
    """Return value - left * right, lane by lane: in one instruction where there is one."""
    return value - left * right


def total(value: Vector) -> float:
    """Return the sum of the lanes."""
    return value.sum()


# What the functions above compile to.

_LLVM_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_Values: TypeAlias = Sequence[ir.Value]
_Emitter: TypeAlias = Callable[[BaseContext, ir.IRBuilder, Signature, _Values], ir.Value]


class _VectorType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="logconcave_vector")


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: DataModelManager, numba_type: _VectorType) -> None:
        super().__init__(manager, numba_type, _LLVM_VECTOR)


_VECTOR, _ARRAY = _VectorType(), types.float64[::1]


def _compiles(
    function: Callable[..., object], signature: Signature
) -> Callable[[_Emitter], _Emitter]:
    """Make the decorated function emit the code for each call of `function` in a kernel."""

    @functools.wraps(function)  # numba binds the arguments by the function's own parameters
    def typer(*arguments: types.Type) -> Signature:
        return signature

    type_callable(function)(lambda context: typer)
    return lower_builtin(function, *signature.args)


def _address(context: BaseContext, builder: ir.IRBuilder, values: _Values) -> ir.Value:
    """Return a vector pointer to array[start], given as the first two values."""
    array, start = context.make_array(_ARRAY)(context, builder, values[0]), values[1]
    if context.enable_boundscheck:
        for index in (start, builder.add(start, start.type(LANES - 1))):
            cgutils.do_boundscheck(context, builder, index, array.nitems)
    return builder.bitcast(builder.gep(array.data, [start]), _LLVM_VECTOR.as_pointer())


@_compiles(load, _VECTOR(_ARRAY, types.intp))
def _load(context: BaseContext, builder: ir.IRBuilder, _: Signature, values: _Values) -> ir.Value:
    return builder.load(_address(context, builder, values), align=8)


@_compiles(store, types.void(_ARRAY, types.intp, _VECTOR))
def _store(context: BaseContext, builder: ir.IRBuilder, _: Signature, values: _Values) -> ir.Value:
    builder.store(values[2], _address(context, builder, values), align=8)
    return context.get_dummy_value()


@_compiles(spread, _VECTOR(types.float64))
def _spread(context: BaseContext, builder: ir.IRBuilder, _: Signature, values: _Values) -> ir.Value:
    index = ir.IntType(32)
    first = builder.insert_element(_LLVM_VECTOR(None), values[0], index(0))
    return builder.shuffle_vector(first, first, ir.VectorType(index, LANES)(None))


@_compiles(times, _VECTOR(_VECTOR, _VECTOR))
def _times(context: BaseContext, builder: ir.IRBuilder, _: Signature, values: _Values) -> ir.Value:
    return builder.fmul(*values)


@_compiles(minus_product, _VECTOR(_VECTOR, _VECTOR, _VECTOR))
def _minus_product(
    context: BaseContext, builder: ir.IRBuilder, _: Signature, values: _Values
) -> ir.Value:
    value, left, right = values
    kind = ir.FunctionType(_LLVM_VECTOR, [_LLVM_VECTOR] * 3)
    multiply_add = cgutils.get_or_insert_function(builder.module, kind, f"llvm.fmuladd.v{LANES}f64")
    return builder.call(multiply_add, [builder.fneg(left), right, value])


@_compiles(total, types.float64(_VECTOR))
def _total(context: BaseContext, builder: ir.IRBuilder, _: Signature, values: _Values) -> ir.Value:
    terms = [builder.extract_element(values[0], ir.IntType(32)(i)) for i in range(LANES)]
    while len(terms) > 1:
        terms = [builder.fadd(a, b) for a, b in zip(terms[::2], terms[1::2], strict=True)]
    return terms[0]
