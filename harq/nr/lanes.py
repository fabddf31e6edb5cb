"""A vector of float32 for Numba, with ordinary arithmetic, and the decorator for the kernels.

The Z checks of a row, or the symbols of an attempt, are independent, so they go side by side in
the lanes of a vector. Numba's own vectoriser gives up on loops this short. LLVM turns this type
into whatever the processor has. Loads and stores do not check their bounds: arrays are padded.
"""

import operator
from collections.abc import Callable
from typing import Any

from harq.parameters.errors import InputError

try:
    import numba
    from llvmlite import ir
    from numba.core import cgutils
    from numba.extending import intrinsic, models, overload, register_model
except ImportError as error:
    raise InputError(
        f"code = nr-ldpc needs the extra 'nr', harq[nr] ({error}): run pip install '.[nr]' in "
        "harq's source folder, or pip install numba"
    ) from None

#: Chosen: two AVX2 registers, whose operations overlap, or one of AVX-512.
LANES = 16

_FLOATS = ir.VectorType(ir.FloatType(), LANES)
_INTEGERS = ir.VectorType(ir.IntType(32), LANES)


def kernel(function: Callable[..., Any]) -> Any:
    """Compile a function that runs without the GIL, and keep it on disk if there is a place."""
    try:
        return numba.njit(nogil=True, error_model="numpy", cache=True)(function)
    except RuntimeError:  # neither the package's folder nor the home folder can be written
        return numba.njit(nogil=True, error_model="numpy")(function)


class _Vector(numba.types.Type):
    def __init__(self) -> None:
        super().__init__("Lanes")


_vector = _Vector()


@register_model(_Vector)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _FLOATS)


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    return builder.bitcast(builder.gep(data, [arguments[1]]), _FLOATS.as_pointer())


def _spread(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    """A vector as it is, and a number in every lane."""
    if kind == _vector:
        return value
    single = context.cast(builder, value, kind, numba.float32)
    first = builder.insert_element(_FLOATS(ir.Undefined), single, cgutils.int32_t(0))
    return builder.shuffle_vector(first, first, _INTEGERS(None))


@intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    """``array[index : index + LANES]`` of a contiguous float32 array."""
    return _vector(array, index), lambda c, b, s, a: b.load(_address(c, b, s, a), align=4)


@intrinsic
def store(_: Any, array: Any, index: Any, value: Any) -> Any:
    """The inverse of :func:`load`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=4)

    return numba.void(array, index, _vector), generate


@intrinsic
def full(_: Any, value: Any) -> Any:
    """A number in every lane."""
    return _vector(value), lambda c, b, s, a: _spread(c, b, a[0], s.args[0])


def _lanewise(instruction: Callable[[Any, Any, Any], Any]) -> Any:
    @intrinsic
    def apply(_: Any, left: Any, right: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            pairs = zip(arguments, signature.args, strict=True)
            return instruction(builder, *(_spread(context, builder, *pair) for pair in pairs))

        return _vector(left, right), generate

    return apply


def _overload(operation: Any, instruction: Callable[[Any, Any, Any], Any]) -> None:
    apply = _lanewise(instruction)

    @overload(operation)
    def choose(left, right):  # type: ignore[no-untyped-def]  # noqa: ANN001, ANN202
        return (lambda left, right: apply(left, right)) if _vector in (left, right) else None


_overload(operator.add, ir.IRBuilder.fadd)
_overload(operator.sub, ir.IRBuilder.fsub)
_overload(operator.mul, ir.IRBuilder.fmul)
_overload(operator.truediv, ir.IRBuilder.fdiv)

least = _lanewise(lambda b, x, y: b.select(b.fcmp_ordered("<", x, y), x, y))
most = _lanewise(lambda b, x, y: b.select(b.fcmp_ordered(">", x, y), x, y))
#: The first vector, negated in the lanes where the second is negative.
flipped = _lanewise(lambda b, x, y: b.select(b.fcmp_ordered("<", y, _FLOATS(None)), b.fneg(x), x))


@intrinsic
def any_negative(_: Any, value: Any) -> Any:
    """Whether any lane is below 0."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        mask = builder.bitcast(
            builder.fcmp_ordered("<", arguments[0], _FLOATS(None)), ir.IntType(LANES)
        )
        return builder.icmp_unsigned("!=", mask, mask.type(0))

    return numba.boolean(_vector), generate
