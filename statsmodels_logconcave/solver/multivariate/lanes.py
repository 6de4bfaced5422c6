"""Eight floats handled as one value, for the dense blocks of the Cholesky factor.

The blocks are a few dozen rows long: too short for BLAS calls or for the compiler's own loop
vectoriser to pay. These operations use LLVM's portable vector type, which becomes whatever
vector instructions the processor has. They work only inside kernels.
"""

from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.extending import models, register_model

intrinsic: Any = extending.intrinsic  # its calls omit the first argument, which mypy cannot know

LANES = 8
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="logconcave_lanes")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


_lanes = _LanesType()


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """Return a vector pointer to array[start], given as the first two arguments."""
    array = context.make_array(signature.args[0])(context, builder, arguments[0])
    start = arguments[1]
    if context.enable_boundscheck:
        for index in (start, builder.add(start, start.type(LANES - 1))):
            cgutils.do_boundscheck(context, builder, index, array.nitems)
    return builder.bitcast(builder.gep(array.data, [start]), _VECTOR.as_pointer())


def _multiply_add(builder: Any, left: Any, right: Any, value: Any) -> Any:
    """Return left * right + value, in one instruction where the processor has it."""
    kind = ir.FunctionType(_VECTOR, [_VECTOR] * 3)
    function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.fmuladd.v{LANES}f64")
    return builder.call(function, [left, right, value])


@intrinsic
def load(typing: Any, array: Any, start: Any) -> Any:
    """Return array[start : start + LANES] of a contiguous float64 array."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=8)

    return _lanes(array, types.intp), build


@intrinsic
def store(typing: Any, array: Any, start: Any, value: Any) -> Any:
    """Set array[start : start + LANES] of a contiguous float64 array."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=8)

    return types.void(array, types.intp, _lanes), build


@intrinsic
def spread(typing: Any, number: Any) -> Any:
    """Return `number` in every lane."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        index = ir.IntType(32)
        first = builder.insert_element(_VECTOR(None), arguments[0], index(0))
        return builder.shuffle_vector(first, first, ir.VectorType(index, LANES)(None))

    return _lanes(types.float64), build


@intrinsic
def times(typing: Any, left: Any, right: Any) -> Any:
    """Return left * right, lane by lane."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.fmul(*arguments)

    return _lanes(_lanes, _lanes), build


@intrinsic
def minus_product(typing: Any, value: Any, left: Any, right: Any) -> Any:
    """Return value - left * right, lane by lane."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _multiply_add(builder, builder.fneg(arguments[1]), arguments[2], arguments[0])

    return _lanes(_lanes, _lanes, _lanes), build


@intrinsic
def total(typing: Any, value: Any) -> Any:
    """Return the sum of the lanes."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        terms = [builder.extract_element(arguments[0], ir.IntType(32)(i)) for i in range(LANES)]
        while len(terms) > 1:
            terms = [builder.fadd(a, b) for a, b in zip(terms[::2], terms[1::2], strict=True)]
        return terms[0]

    return types.float64(_lanes), build
