"""A vector of 16 floats, as a numba type.

numba vectorises only simple loops, and silently stops when one grows. With this type a kernel says what is a vector,
and LLVM maps it to whatever the CPU has. Arithmetic mixes vectors and scalars; a comparison gives 1 or 0 in each lane.
The elementary functions also take NumPy arrays, so that a formula is written once for kernels and for plain Python.

LLVM is given no freedom in rounding: which products are fused into sums, and the order of a sum over lanes, are fixed
here. It would choose differently in a kernel just compiled and in one read from the cache, and maps would not repeat.

A product is fused into a sum when it is written in that sum, or is named and then used with no branch or loop between.
One that crosses a branch, a loop or a function call is rounded first. So moving a product can change the last bit.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

LANES = 16
"""The floats in a vector. They fill one cache line."""
LOG2_E = math.log2(math.e)
"""Turns a natural logarithm into bits: exp(x) = exp2(x × LOG2_E)."""
Vector = Any
"""Annotation for a value that is a vector inside a kernel."""

_CACHE_LINE = 64  # bytes
_MANTISSA_BITS = 23  # of a float32; its exponent lies above them
_EXPONENT_BIAS = 127
_SQRT_HALF_BITS = int(np.float32(0.5**0.5).view(np.int32))
_EXP2_POLYNOMIAL = (0.00958285, 0.05590642, 0.24024099, 0.69312419, 1)  # 2^x for |x| ≤ 1/2, highest power first
_LOG2_POLYNOMIAL = tuple(2 * LOG2_E / power for power in (7, 5, 3, 1))  # the series of 2 artanh(z)/(z ln 2), in z²

_BYTE = ir.IntType(8)
_INT = ir.IntType(32)
_INTS = ir.VectorType(_INT, LANES)
_FLOATS = ir.VectorType(ir.FloatType(), LANES)


def padded(n: int) -> int:
    """`n`, rounded up to whole vectors."""
    return -(-n // LANES) * LANES


def zeros(shape: int | tuple[int, ...], dtype: type = np.float32) -> np.ndarray:
    """An array of zeros that starts on a cache line, so that no aligned vector straddles two."""
    count = math.prod(shape) if isinstance(shape, tuple) else shape
    size = count * np.dtype(dtype).itemsize
    raw = np.zeros(size + _CACHE_LINE, np.uint8)
    address = raw.__array_interface__["data"][0]
    start = -address % _CACHE_LINE
    return raw[start : start + size].view(dtype).reshape(shape)


def aligned(values: np.ndarray, fill: float = 0.0) -> np.ndarray:
    """A float32 copy of `values` for a kernel to `load` from: its last axis is padded with `fill` to whole vectors."""
    length = values.shape[-1]
    copy = zeros((*values.shape[:-1], padded(length)))
    copy[..., :length] = values
    copy[..., length:] = fill
    return copy


class _VectorType(types.Type):
    def __init__(self) -> None:
        super().__init__("vector")


_vector = _VectorType()


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _FLOATS)


def _broadcast(context: Any, builder: Any, value: Any, numba_type: Any) -> Any:
    """A vector as it is, or a scalar rounded to float32 and copied to every lane."""
    if numba_type == _vector:
        return value
    scalar = context.cast(builder, value, numba_type, types.float32)
    first = builder.insert_element(_FLOATS(ir.Undefined), scalar, _INT(0))
    return builder.shuffle_vector(first, first, _ints(0))


def _call(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
    """Call LLVM's intrinsic function `name` on vectors."""
    signature = ir.FunctionType(result, [argument.type for argument in arguments])
    function = cgutils.get_or_insert_function(builder.module, signature, f"llvm.{name}.v{LANES}f32")
    return builder.call(function, arguments)


def _on_vectors(emit: Callable[..., Any]) -> Callable[..., Any]:
    """A code generator that broadcasts its arguments to vectors and hands them to `emit(builder, ...)`."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        typed_values = zip(values, signature.args, strict=True)
        vectors = [_broadcast(context, builder, value, numba_type) for value, numba_type in typed_values]
        return emit(builder, *vectors)

    return generate


def _instruction(emit: Callable[..., Any], result: Any) -> Any:
    """A function of one argument that exists only in kernels, and gives the numba type `result`."""
    return intrinsic(lambda _, a: (result(a), _on_vectors(emit)))


def _define(name: Any, emit: Callable[..., Any], arity: int) -> None:
    """Make the Python function or operator `name` mean `emit` when one of its arguments is a vector."""
    if arity == 1:
        type_callable(name)(lambda _: lambda a: _vector if a == _vector else None)
        lower_builtin(name, _VectorType)(_on_vectors(emit))
    else:
        type_callable(name)(lambda _: lambda a, b: _vector if _vector in (a, b) else None)
        for other in (_VectorType, types.Number):
            for pair in {(_VectorType, other), (other, _VectorType)}:
                lower_builtin(name, *pair)(_on_vectors(emit))


def maximum(a: Vector, b: Vector) -> Vector:
    """The larger in each lane."""
    return np.maximum(a, b)


def minimum(a: Vector, b: Vector) -> Vector:
    """The smaller in each lane."""
    return np.minimum(a, b)


def sqrt(a: Vector) -> Vector:
    """The square root of each lane."""
    return np.sqrt(a)


def floor(a: Vector) -> Vector:
    """Each lane, rounded down."""
    return np.floor(a)


def exp2(a: Vector) -> Vector:
    """2^a. In a kernel the relative error is below 5e-6, and the result is 0 below a = −126.5."""
    return np.exp2(a)


def log2(a: Vector) -> Vector:
    """Base-2 logarithm. In a kernel the error is below 1e-5, and log2(0) is finite: about −129."""
    return np.log2(a)


def _is_product(value: Any) -> bool:
    return getattr(value, "opname", None) == "fmul"


def _add(builder: Any, a: Any, b: Any) -> Any:
    """a + b, as one multiply-add if either has just been multiplied."""
    for product, other in ((b, a), (a, b)):
        if _is_product(product):
            return _call(builder, "fmuladd", _FLOATS, *product.operands, other)
    return builder.fadd(a, b)


def _subtract(builder: Any, a: Any, b: Any) -> Any:
    """a + (−b). A product is negated in its first factor, so that it stays a product and can be fused."""
    if not _is_product(b):
        return _add(builder, a, builder.fneg(b))
    first, second = b.operands
    return _add(builder, a, builder.fmul(builder.fneg(first), second))


def _comparison(symbol: str) -> Callable[..., Any]:
    """1 in the lanes where `a symbol b` holds, and 0 elsewhere."""
    return lambda builder, a, b: builder.select(builder.fcmp_ordered(symbol, a, b), _floats(1.0), _floats(0.0))


def _choice(symbol: str) -> Callable[..., Any]:
    """a in the lanes where `a symbol b` holds, and b elsewhere."""
    return lambda builder, a, b: builder.select(builder.fcmp_ordered(symbol, a, b), a, b)


def _ints(value: int) -> Any:
    return _INTS([value] * LANES)


def _floats(value: float) -> Any:
    return _FLOATS([value] * LANES)


def _polynomial(builder: Any, x: Any, coefficients: tuple[float, ...]) -> Any:
    """Horner's rule, highest power first."""
    value = _floats(coefficients[0])
    for coefficient in coefficients[1:]:
        value = _add(builder, builder.fmul(value, x), _floats(coefficient))
    return value


def _emit_exp2(builder: Any, x: Any) -> Any:
    """2^x = 2^n · 2^(x − n), with the whole number n written straight into a float's exponent."""
    x = _choice(">")(builder, x, _floats(-_EXPONENT_BIAS))  # an exponent field of 0 makes the power 0
    n = _call(builder, "rint", _FLOATS, x)
    exponent = builder.add(builder.fptosi(n, _INTS), _ints(_EXPONENT_BIAS))
    power = builder.bitcast(builder.shl(exponent, _ints(_MANTISSA_BITS)), _FLOATS)
    return builder.fmul(power, _polynomial(builder, builder.fsub(x, n), _EXP2_POLYNOMIAL))


def _emit_log2(builder: Any, x: Any) -> Any:
    """log2(2^n · m) = n + 2 artanh(z)/ln 2, where m is within a factor √2 of 1 and z = (m − 1)/(m + 1)."""
    bits = builder.bitcast(x, _INTS)
    n = builder.ashr(builder.sub(bits, _ints(_SQRT_HALF_BITS)), _ints(_MANTISSA_BITS))
    m = builder.bitcast(builder.sub(bits, builder.shl(n, _ints(_MANTISSA_BITS))), _FLOATS)
    z = builder.fdiv(builder.fsub(m, _floats(1.0)), builder.fadd(m, _floats(1.0)))
    series = _polynomial(builder, builder.fmul(z, z), _LOG2_POLYNOMIAL)
    return _add(builder, builder.sitofp(n, _FLOATS), builder.fmul(z, series))


for _name, _emit in {"add": _add, "sub": _subtract, "mul": ir.IRBuilder.fmul, "truediv": ir.IRBuilder.fdiv}.items():
    _define(getattr(operator, _name), _emit, 2)
    _define(getattr(operator, f"i{_name}"), _emit, 2)  # the form in place, as +=
for _name, _code in {"lt": "<", "le": "<=", "gt": ">", "ge": ">="}.items():
    _define(getattr(operator, _name), _comparison(_code), 2)
_define(operator.neg, lambda builder, a: builder.fneg(a), 1)
_define(abs, lambda builder, a: _call(builder, "fabs", _FLOATS, a), 1)
_define(sqrt, lambda builder, a: _call(builder, "sqrt", _FLOATS, a), 1)
_define(floor, lambda builder, a: _call(builder, "floor", _FLOATS, a), 1)
_define(maximum, _choice(">"), 2)
_define(minimum, _choice("<"), 2)
_define(exp2, _emit_exp2, 1)
_define(log2, _emit_log2, 1)


def _reduction(combine: Callable[..., Any]) -> Any:
    """Combine the two halves of a vector, and so on down to one lane."""

    def emit(builder: Any, a: Any) -> Any:
        while half := a.type.count // 2:
            lanes = ir.VectorType(_INT, half)
            lower = builder.shuffle_vector(a, a, lanes(list(range(half))))
            upper = builder.shuffle_vector(a, a, lanes(list(range(half, 2 * half))))
            a = combine(builder, lower, upper)
        return builder.extract_element(a, _INT(0))

    return _instruction(emit, types.float32)


splat = _instruction(lambda _, a: a, _vector)
"""A scalar in every lane."""
total = _reduction(ir.IRBuilder.fadd)
"""The sum of the lanes."""
largest = _reduction(_choice(">"))
"""The largest lane."""
smallest = _reduction(_choice("<"))
"""The smallest lane."""


def _pointer(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """The address of the vector that a call to `load` or `store` means by its array and index."""
    array_type, index_type = signature.args[:2]
    indices = [(values[1], index_type)]
    if isinstance(index_type, types.Tuple | types.UniTuple):
        indices = list(zip(cgutils.unpack_tuple(builder, values[1]), index_type.types, strict=True))
    position = [context.cast(builder, *index, types.intp) for index in indices]
    array = context.make_array(array_type)(context, builder, values[0])
    if context.enable_boundscheck:  # NUMBA_BOUNDSCHECK=1: check the last lane as well as the first
        last = [*position[:-1], builder.add(position[-1], position[-1].type(LANES - 1))]
        for lane in (position, last):
            cgutils.get_item_pointer(context, builder, array_type, array, lane, boundscheck=True)
    # One product for each leading axis, which LLVM can lift out of loops. numba's own nested products it cannot.
    item = builder.gep(array.data, [position[-1]])
    for index, stride in zip(position[:-1], cgutils.unpack_tuple(builder, array.strides), strict=False):
        item = builder.gep(builder.bitcast(item, _BYTE.as_pointer()), [builder.mul(index, stride)])
    return builder.bitcast(item, ir.VectorType(context.get_data_type(array_type.dtype), LANES).as_pointer())


def _load(_: Any, array: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        loaded = builder.load(_pointer(context, builder, signature, values), align=2)  # any element may start one
        return loaded if array.dtype == types.float32 else builder.uitofp(loaded, _FLOATS)

    if array.layout == "C" and array.dtype in (types.float32, types.uint16):
        return _vector(array, index), generate
    return None


def _store(_: Any, array: Any, index: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = _broadcast(context, builder, values[2], signature.args[2])
        if array.dtype == types.uint16:
            vector = builder.fptoui(vector, ir.VectorType(ir.IntType(16), LANES))
        builder.store(vector, _pointer(context, builder, signature, values), align=array.dtype.bitwidth // 8)
        return context.get_dummy_value()

    if array.layout == "C" and array.dtype in (types.float32, types.uint16):
        return types.none(array, index, value), generate
    return None


load: Any = intrinsic(_load)
"""The 16 elements of a contiguous float32 or uint16 array that start at `index`, an integer or a tuple."""
store: Any = intrinsic(_store)
"""Write a vector, or 16 copies of a scalar, to such an array from `index` on. For uint16 the values must fit."""
