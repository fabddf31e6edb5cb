"""Vectors of float32 and of int8 for Numba, with ordinary arithmetic.

The Z checks of a row, or the symbols of an attempt, are independent, so they go side by side in
the lanes of a vector. Numba's own vectoriser gives up on loops this short. LLVM turns these types
into whatever the processor has. Sums of bytes saturate, a number stands for itself in every lane,
and loads and stores do not check their bounds: arrays are padded.
"""

import operator
from collections.abc import Callable
from typing import Any

import harq.nr.kernels  # noqa: F401  # it says what to do if Numba is missing

# isort: split
import numba
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

#: Chosen: the floats in two AVX2 registers, whose operations overlap, or in one of AVX-512.
LANES = 16
#: Tuned (tests/benchmarks/decoders.py): the bytes in one AVX2 register. Two are a quarter slower.
BYTE_LANES = 32
#: Derived: a float32 this large has no fraction, so adding it and taking it away rounds.
ROUNDER = 1.5 * 2**23


class _Vector(numba.types.Type):
    def __init__(self, name: str, number: Any, element: Any, count: int) -> None:
        super().__init__(name)
        self.number, self.llvm = number, ir.VectorType(element, count)


@register_model(_Vector)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, kind.llvm)


_floats = _Vector("Floats", numba.float32, ir.FloatType(), LANES)
_bytes = _Vector("Bytes", numba.int8, ir.IntType(8), BYTE_LANES)
_INTEGERS = ir.VectorType(ir.IntType(32), LANES)


def _address(context: Any, builder: Any, signature: Any, arguments: Any, vector: _Vector) -> Any:
    array = signature.args[0]
    assert array.layout == "C"
    data = context.make_array(array)(context, builder, arguments[0]).data
    kind = ir.VectorType(context.get_data_type(array.dtype), vector.llvm.count)
    return builder.bitcast(builder.gep(data, [arguments[1]]), kind.as_pointer())


@intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    """:data:`LANES` numbers of a contiguous array, from this flat index on, as floats."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        value = builder.load(_address(context, builder, signature, arguments, _floats), align=1)
        return value if array.dtype == numba.float32 else builder.sitofp(value, _floats.llvm)

    return _floats(array, index), generate


@intrinsic
def load_bytes(_: Any, array: Any, index: Any) -> Any:
    """:data:`BYTE_LANES` bytes of a contiguous array, from this flat index on."""
    return _bytes(array, index), lambda c, b, s, a: b.load(_address(c, b, s, a, _bytes), align=1)


@intrinsic
def store(_: Any, array: Any, index: Any, value: Any) -> Any:
    """The inverse of a load. Floats that go into an array of bytes are rounded to nearest."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        lanes = arguments[2]
        if value == _floats and array.dtype != numba.float32:
            lanes = builder.fptosi(_rounded(builder, lanes), ir.VectorType(ir.IntType(8), LANES))
        builder.store(lanes, _address(context, builder, signature, arguments, value), align=1)

    return numba.void(array, index, value), generate


def _spread(context: Any, builder: Any, value: Any, kind: Any, vector: _Vector) -> Any:
    """A vector as it is, and a number in every lane."""
    if kind == vector:
        return value
    single = context.cast(builder, value, kind, vector.number)
    first = builder.insert_element(vector.llvm(ir.Undefined), single, cgutils.int32_t(0))
    zeros = ir.VectorType(ir.IntType(32), vector.llvm.count)(None)
    return builder.shuffle_vector(first, first, zeros)


def _lanewise(instruction: Callable[..., Any], result: Any = None) -> Any:
    """A function of vectors and numbers. It gives the vectors' own type, or else ``result``."""

    @intrinsic
    def apply(_: Any, *operands: Any) -> Any:
        kinds = operands[0] if isinstance(operands[0], numba.types.BaseTuple) else operands
        vector = next((kind for kind in kinds if isinstance(kind, _Vector)), result)

        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            pairs = zip(cgutils.unpack_tuple(builder, arguments[0]), kinds, strict=True)
            values = [_spread(context, builder, *pair, vector) for pair in pairs]
            return instruction(builder, *values)

        return (result or vector)(numba.types.StarArgTuple.from_types(kinds)), generate

    return apply


def _is_float(value: Any) -> bool:
    return bool(value.type == _floats.llvm)


def _call(builder: Any, name: str, *values: Any) -> Any:
    """One of LLVM's functions of vectors, which every processor has or gets from LLVM."""
    kind, element = values[0].type, "f32" if _is_float(values[0]) else "i8"
    signature = ir.FunctionType(kind, [value.type for value in values])
    name = f"llvm.{name}.v{kind.count}{element}"
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), values)


def _compare(builder: Any, relation: str, x: Any, y: Any) -> Any:
    return (builder.fcmp_ordered if _is_float(x) else builder.icmp_signed)(relation, x, y)


def _overload(operation: Any, instruction: Callable[[Any, Any, Any], Any]) -> None:
    apply = _lanewise(instruction)

    @overload(operation, jit_options={"forceinline": True})
    def choose(left, right):  # type: ignore[no-untyped-def]  # noqa: ANN001, ANN202
        vectors = isinstance(left, _Vector) or isinstance(right, _Vector)
        return (lambda left, right: apply(left, right)) if vectors else None


def _add(builder: Any, x: Any, y: Any) -> Any:
    return builder.fadd(x, y) if _is_float(x) else _call(builder, "sadd.sat", x, y)


def _subtract(builder: Any, x: Any, y: Any) -> Any:
    return builder.fsub(x, y) if _is_float(x) else _call(builder, "ssub.sat", x, y)


_overload(operator.add, _add)
_overload(operator.sub, _subtract)
_overload(operator.mul, ir.IRBuilder.fmul)
_overload(operator.truediv, ir.IRBuilder.fdiv)
_overload(operator.xor, ir.IRBuilder.xor)


def _rounded(builder: Any, x: Any) -> Any:
    return builder.fsub(builder.fadd(x, x.type(ROUNDER)), x.type(ROUNDER))


def _flipped(builder: Any, x: Any, y: Any) -> Any:
    negative = _compare(builder, "<", y, y.type(None))
    return builder.select(negative, builder.fneg(x) if _is_float(x) else builder.neg(x), x)


def _exponent(builder: Any, x: Any) -> Any:
    field = builder.lshr(builder.bitcast(x, _INTEGERS), _INTEGERS(23))
    return builder.sitofp(builder.sub(field, _INTEGERS(127)), x.type)


def _power_of_two(builder: Any, x: Any) -> Any:
    field = builder.add(builder.fptosi(x, _INTEGERS), _INTEGERS(127))
    return builder.bitcast(builder.shl(field, _INTEGERS(23)), x.type)


def _high_product(builder: Any, x: Any, y: Any) -> Any:
    wide = ir.VectorType(ir.IntType(16), BYTE_LANES)
    product = builder.mul(builder.zext(x, wide), builder.zext(y, wide))
    return builder.trunc(builder.lshr(product, wide(8)), x.type)


def _zipped(first: int) -> Any:
    lanes = [first + n // 2 + n % 2 * BYTE_LANES for n in range(BYTE_LANES)]
    order = ir.VectorType(ir.IntType(32), BYTE_LANES)(lanes)
    return _lanewise(lambda b, x, y: b.shuffle_vector(x, y, order))


def _any_negative(builder: Any, x: Any) -> Any:
    mask = builder.bitcast(_compare(builder, "<", x, x.type(None)), ir.IntType(x.type.count))
    return builder.icmp_unsigned("!=", mask, mask.type(0))


#: A number in every lane.
full, full_bytes = _lanewise(lambda _, x: x, _floats), _lanewise(lambda _, x: x, _bytes)
least = _lanewise(lambda b, x, y: b.select(_compare(b, "<", x, y), x, y))
most = _lanewise(lambda b, x, y: b.select(_compare(b, ">", x, y), x, y))
#: The first vector, negated in the lanes where the second is negative.
flipped = _lanewise(_flipped)
#: ``if_equal(x, y, yes, no)`` and ``if_less``, lane by lane.
if_equal = _lanewise(lambda b, x, y, yes, no: b.select(_compare(b, "==", x, y), yes, no))
if_less = _lanewise(lambda b, x, y, yes, no: b.select(_compare(b, "<", x, y), yes, no))
any_negative = _lanewise(_any_negative, numba.boolean)

# For floats only.
rounded = _lanewise(_rounded)
sqrt = _lanewise(lambda b, x: _call(b, "sqrt", x))
#: ⌊log2 x⌋ of a positive x, and 2^n of a whole n within ±126.
exponent, power_of_two = _lanewise(_exponent), _lanewise(_power_of_two)

# For bytes only.
magnitude = _lanewise(lambda b, x: _flipped(b, x, x))
#: ⌊x·y/256⌋, with both read as 0 to 255.
high_product = _lanewise(_high_product)
#: The first and the second half of x_0, y_0, x_1, y_1, …
zipped_low, zipped_high = _zipped(0), _zipped(BYTE_LANES // 2)
