"""`min`, `max`, `len` and `np.empty`, which numba would compile anew for each type of argument."""

from typing import Any

import numpy as np
from numba.core import cgutils, types
from numba.core.typing.templates import Signature
from numba.np.arrayobj import _empty_nd_impl


class BuiltinSignature(Signature):
    """The signature of a call that `emit_builtin` serves."""

    __slots__ = ()


def builtin_signature(function: Any, arguments: Any) -> BuiltinSignature | None:
    """Return the signature of a call, or None to leave the call to numba."""
    kinds = [types.unliteral(one) for one in arguments]
    if function is len and len(kinds) == 1 and type(kinds[0]) is types.Array and kinds[0].ndim:
        return BuiltinSignature(types.intp, kinds, None)
    if (function is min or function is max) and len(kinds) == 2:
        if kinds[0] == kinds[1] and kinds[0] in (types.int64, types.float64):
            return BuiltinSignature(kinds[0], kinds, None)
    elif function is np.empty and len(kinds) in (1, 2):
        shape, dtype = kinds[0], kinds[1] if kinds[1:] else types.NumberClass(types.float64)
        lengths = getattr(shape, "types", [shape])
        if isinstance(dtype, types.NumberClass) and all(
            types.unliteral(one) == types.intp for one in lengths
        ):
            return BuiltinSignature(
                types.Array(dtype.instance_type, len(lengths), "C"), kinds, None
            )
    return None


def emit_builtin(
    context: Any, builder: Any, function: Any, signature: Any, values: list[Any]
) -> Any:
    """Emit a call whose signature came from `builtin_signature`, and return its value."""
    kind = signature.args[0]
    if function is len:
        return builder.extract_value(
            context.data_model_manager[kind].get(builder, values[0], "shape"), 0
        )
    if function is np.empty:
        is_tuple = isinstance(kind, types.BaseTuple)
        lengths = cgutils.unpack_tuple(builder, values[0]) if is_tuple else values[:1]
        for length in lengths:
            with cgutils.if_unlikely(builder, cgutils.is_neg_int(builder, length)):
                context.call_conv.return_user_exc(
                    builder, ValueError, ("negative dimensions not allowed",)
                )
        return _empty_nd_impl(context, builder, signature.return_type, lengths)._getvalue()
    compare = builder.fcmp_ordered if kind == types.float64 else builder.icmp_signed
    first, second = values  # as in Python, the first stands unless the second beats it
    return builder.select(compare("<" if function is min else ">", second, first), second, first)
