"""The operations of `lanes`, and the queue of `crew`, in LLVM's instructions."""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.imputils import RefType, iternext_impl
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from audiosep.runtime import processor

SINGLES, DOUBLES = processor.LANES

_FLAGS = ("contract", "arcp", "nsz")
_INT = ir.IntType(32)
_NARROW, _WIDE = (ir.VectorType(ir.FloatType(), count) for count in (DOUBLES, 2 * SINGLES))


class _Vector(types.Type):  # type: ignore[misc]
    def __init__(self, dtype: Any) -> None:
        self.dtype, self.single = dtype, dtype == types.float32
        element = ir.FloatType() if self.single else ir.DoubleType()
        self.layout = element, SINGLES if self.single else DOUBLES
        super().__init__(f"lanes({dtype})")

    def __reduce__(self) -> tuple[Any, ...]:
        return _Vector, (self.dtype,)


@register_model(_Vector)
class _Model(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: _Vector) -> None:
        super().__init__(manager, kind, ir.VectorType(*kind.layout))


def _operation(typer: Callable[..., Any]) -> Any:
    """An intrinsic, from a function of its argument types that gives (result type, emitter)."""

    def define(context: Any, *arguments: Any) -> Any:
        result, emit = typer(*arguments)
        return result(*arguments), lambda c, builder, _, values: emit(c, builder, *values)

    # Numba matches arguments by the signature, so it cannot be variadic.
    fixed: dict[int, Any] = {
        1: lambda context, a: define(context, a),
        2: lambda context, a, b: define(context, a, b),
        3: lambda context, a, b, c: define(context, a, b, c),
        4: lambda context, a, b, c, d: define(context, a, b, c, d),
    }
    return intrinsic(fixed[typer.__code__.co_argcount])


def _widen(context: Any, builder: Any, value: Any, kind: Any, vector: _Vector) -> Any:
    if kind == vector:
        return value
    layout = ir.VectorType(*vector.layout)
    first = builder.insert_element(
        layout(None), context.cast(builder, value, kind, vector.dtype), _INT(0)
    )
    return builder.shuffle_vector(first, first, ir.VectorType(_INT, layout.count)(None))


def _address(
    context: Any,
    builder: Any,
    kind: Any,
    array: Any,
    index_kind: Any,
    index: Any,
    layout: Any = None,
) -> Any:
    entries = zip(cgutils.unpack_tuple(builder, index), index_kind, strict=True)
    indices = [context.cast(builder, value, one, types.intp) for value, one in entries]
    indices += [context.get_constant(types.intp, 0)] * (kind.ndim - len(indices))
    made = context.make_array(kind)(context, builder, array)
    pointer = cgutils.get_item_pointer(context, builder, kind, made, indices)
    return builder.bitcast(
        pointer, (layout or ir.VectorType(*_Vector(kind.dtype).layout)).as_pointer()
    )


def _call(builder: Any, name: str, result: Any, *values: Any) -> Any:
    layout = values[0 if "store" in name else -1].type
    suffix = f"v{layout.count}f{32 if layout.element == ir.FloatType() else 64}"
    suffix += ".p0" * ("masked" in name)
    signature = ir.FunctionType(result, [value.type for value in values])
    function = cgutils.get_or_insert_function(builder.module, signature, f"llvm.{name}.{suffix}")
    return builder.call(function, values, fastmath=("reassoc", *_FLAGS) * ("reduce" in name))


@_operation
def load(array: Any, index: Any) -> Any:
    """The vector that starts at the tuple `index`. Its last axis must have room for all lanes."""
    return _Vector(array.dtype), lambda c, b, a, i: b.load(
        _address(c, b, array, a, index, i), align=4
    )


@_operation
def store(array: Any, index: Any, value: Any) -> Any:
    """The inverse of `load`. A scalar fills every lane."""

    def emit(c: Any, b: Any, a: Any, i: Any, v: Any) -> Any:
        b.store(
            _widen(c, b, v, value, _Vector(array.dtype)),
            _address(c, b, array, a, index, i),
            align=4,
        )
        return c.get_dummy_value()

    return types.none, emit


@_operation
def prefetch(array: Any, index: Any) -> Any:
    """Begin to bring the 64 bytes at `index` into the cache. It may lie outside the array."""

    def emit(c: Any, b: Any, a: Any, i: Any) -> Any:
        address = b.bitcast(_address(c, b, array, a, index, i), cgutils.voidptr_t)
        signature = ir.FunctionType(ir.VoidType(), [address.type, _INT, _INT, _INT])
        function = cgutils.get_or_insert_function(b.module, signature, "llvm.prefetch.p0")
        b.call(function, [address, _INT(0), _INT(2), _INT(1)])  # To read, to level 2, as data.
        return c.get_dummy_value()

    return types.none, emit


def _in_row(
    context: Any, builder: Any, kind: Any, array: Any, index_kind: Any, index: Any, value: Any
) -> Any:
    """Store a float32 `value` at `index`, as far as the row goes; or, given its type, load one.

    Only the row's last vector is masked, unless masks are free: AMD's for AVX2 are microcoded.
    """
    assert kind.layout == "C"
    loading = isinstance(value, ir.Type)
    layout = value if loading else value.type
    address = _address(context, builder, kind, array, index_kind, index, layout)
    shape = context.make_array(kind)(context, builder, array).shape
    last = builder.extract_value(index, kind.ndim - 1)
    left = builder.trunc(builder.sub(builder.extract_value(shape, kind.ndim - 1), last), _INT)
    entries = [k * 32 // kind.dtype.bitwidth for k in range(layout.count)]
    found = cgutils.alloca_once(builder, layout)
    inside = builder.icmp_signed("<", _INT(entries[-1]), left)
    if processor.FREE_MASKS:
        inside = cgutils.false_bit
    with builder.if_else(inside, likely=True) as (whole, edge):
        with whole:
            if loading:
                builder.store(builder.load(address, align=4), found)
            else:
                builder.store(value, address, align=4)
        with edge:
            counts = ir.VectorType(_INT, layout.count)
            first = builder.insert_element(counts(None), left, _INT(0))
            spread = builder.shuffle_vector(first, first, counts(None))
            masked = address, _INT(4), builder.icmp_signed("<", counts(entries), spread)
            if loading:
                builder.store(_call(builder, "masked.load", layout, *masked, layout(None)), found)
            else:
                _call(builder, "masked.store", ir.VoidType(), value, *masked)
    return builder.load(found) if loading else context.get_dummy_value()


@_operation
def read(array: Any, index: Any) -> Any:
    """A float64 vector from a float32 array, with zeros past the end of the row."""
    assert array.dtype == types.float32
    wide = _Vector(types.float64)
    return wide, lambda c, b, a, i: b.fpext(
        _in_row(c, b, array, a, index, i, _NARROW), ir.VectorType(*wide.layout)
    )


@_operation
def write(array: Any, index: Any, value: Any) -> Any:
    """The inverse of `read`."""
    assert array.dtype == types.float32
    return types.none, lambda c, b, a, i, v: _in_row(
        c, b, array, a, index, i, b.fptrunc(v, _NARROW)
    )


@_operation
def load_complex(array: Any, index: Any) -> Any:
    """The real and the imaginary vector from a complex64 array, with zeros past the row's end."""
    both = types.UniTuple(_Vector(types.float32), 2)

    def emit(c: Any, b: Any, a: Any, i: Any) -> Any:
        pairs = _in_row(c, b, array, a, index, i, _WIDE)
        picks = (ir.VectorType(_INT, SINGLES)([*range(k, 2 * SINGLES, 2)]) for k in range(2))
        return c.make_tuple(b, both, [b.shuffle_vector(pairs, pairs, one) for one in picks])

    assert array.dtype == types.complex64
    return both, emit


@_operation
def store_complex(array: Any, index: Any, real: Any, imag: Any) -> Any:
    """The inverse of `load_complex`."""

    def emit(c: Any, b: Any, a: Any, i: Any, x: Any, y: Any) -> Any:
        pick = [k // 2 + SINGLES * (k % 2) for k in range(2 * SINGLES)]
        pairs = b.shuffle_vector(x, y, ir.VectorType(_INT, 2 * SINGLES)(pick))
        return _in_row(c, b, array, a, index, i, pairs)

    assert array.dtype == types.complex64
    return types.none, emit


@_operation
def transpose(array: Any, index: Any, out: Any) -> Any:
    """Turn `SINGLES` rows by 16 columns of a float32 matrix, from `index` on, into 16 vectors."""

    def emit(c: Any, b: Any, a: Any, i: Any, o: Any) -> Any:
        def at(kind: Any, matrix: Any, row: Any, column: Any, layout: Any = None) -> Any:
            return _address(
                c, b, kind, matrix, index, c.make_tuple(b, index, [row, column]), layout
            )

        def picked(first: Any, second: Any, picks: list[int]) -> Any:
            return b.shuffle_vector(first, second, ir.VectorType(_INT, len(picks))(picks))

        def fours(row: int, column: int) -> Any:
            """Four columns of every fourth row, side by side."""
            place = b.add(left, left.type(column)), ir.VectorType(ir.FloatType(), 4)
            rows = (b.add(top, top.type(k)) for k in range(row, SINGLES, 4))
            parts = [b.load(at(array, a, one, *place), align=4) for one in rows]
            while len(parts) > 1:
                both = [*range(2 * parts[0].type.count)]
                parts = [picked(parts[k], parts[k + 1], both) for k in range(0, len(parts), 2)]
            return parts[0]

        top, left = cgutils.unpack_tuple(b, i)
        orders = [
            [k - k % 4 + half + k % 4 // 2 + SINGLES * (k % 2) for k in range(SINGLES)]
            for half in (0, 2)
        ]
        for column in range(0, 16, 4):
            rows = [fours(row, column) for row in range(4)]
            for _ in range(2):  # Two perfect shuffles transpose each square of four.
                rows = [picked(rows[k], rows[k + 2], one) for k in range(2) for one in orders]
            for k, value in enumerate(rows, column):
                b.store(value, at(out, o, top.type(k), top.type(0)), align=4)
        return c.get_dummy_value()

    return types.none, emit


@_operation
def splat(value: Any) -> Any:
    """A vector with the float `value` in every lane."""
    return _Vector(value), lambda c, b, v: _widen(c, b, v, value, _Vector(value))


@_operation
def total(vector: Any) -> Any:
    """The sum of the lanes."""
    element = vector.layout[0]
    return vector.dtype, lambda _, b, v: _call(b, "vector.reduce.fadd", element, element(0), v)


@_operation
def sqrt(vector: Any) -> Any:
    return vector, lambda _, b, v: _call(b, "sqrt", v.type, v)


@_operation
def at_least(vector: Any, floor: Any) -> Any:
    def emit(c: Any, b: Any, v: Any, f: Any) -> Any:
        f = _widen(c, b, f, floor, vector)
        return b.select(b.fcmp_ordered(">", v, f), v, f)

    return vector, emit


@_operation
def above(vector: Any, other: Any) -> Any:
    """An integer with a bit set for each lane in which `vector` is the greater."""

    def emit(c: Any, b: Any, v: Any, o: Any) -> Any:
        bits = b.bitcast(b.fcmp_ordered(">", v, o), ir.IntType(v.type.count))
        return b.zext(bits, ir.IntType(64))

    return types.int64, emit


@_operation
def lowest_bit(bits: Any) -> Any:
    """The first of the lanes that `above` found."""
    return bits, lambda _, b, v: b.cttz(v, cgutils.true_bit)


@_operation
def log(vector: Any) -> Any:
    """The natural logarithm of positive lanes, to about 1e-9."""
    bits, fraction = (32, 23) if vector.single else (64, 52)
    root_half = 0x3F3504F3 if vector.single else 0x3FE6A09E667F3BCD

    def emit(c: Any, b: Any, v: Any) -> Any:
        whole = ir.VectorType(ir.IntType(bits), v.type.count)

        def ints(n: int) -> Any:
            return whole([n] * whole.count)

        def floats(x: float) -> Any:
            return v.type([x] * whole.count)

        # v = m 2^e, with m within root 2 of 1; then log m = 2 atanh((m - 1) / (m + 1)).
        e = b.ashr(b.sub(b.bitcast(v, whole), ints(root_half)), ints(fraction))
        m = b.bitcast(b.sub(b.bitcast(v, whole), b.shl(e, ints(fraction))), v.type)
        s = b.fdiv(b.fsub(m, floats(1)), b.fadd(m, floats(1)))
        square, series = b.fmul(s, s), floats(2 / 9)
        for k in (7, 5, 3, 1):
            series = b.fadd(b.fmul(series, square, flags=_FLAGS), floats(2 / k), flags=_FLAGS)
        return b.fadd(b.fmul(series, s), b.fmul(b.sitofp(e, v.type), floats(0.6931471805599453)))

    return vector, emit


def _arithmetic(instruction: str, *operators: Any) -> None:
    """Emitted in place: an overload would be compiled apart for every pair of types."""

    def typer(x, y):  # type: ignore[no-untyped-def]
        return next((one for one in (x, y) if isinstance(one, _Vector)), None)

    def emit(c: Any, b: Any, signature: Any, values: Any) -> Any:
        pairs = zip(values, signature.args, strict=True)
        operands = [_widen(c, b, value, kind, signature.return_type) for value, kind in pairs]
        return getattr(b, instruction)(*operands, flags=_FLAGS)

    for one in operators:
        type_callable(one)(lambda _: typer)
        lower_builtin(one, _Vector, _Vector)(emit)
        for scalar in types.Number, types.Boolean:
            lower_builtin(one, _Vector, scalar)(emit)
            lower_builtin(one, scalar, _Vector)(emit)


_arithmetic("fadd", operator.add, operator.iadd)
_arithmetic("fsub", operator.sub, operator.isub)
_arithmetic("fmul", operator.mul, operator.imul)
_arithmetic("fdiv", operator.truediv)


class _Claims(types.SimpleIteratorType):  # type: ignore[misc]
    """Holds the address of a queue, which is the next task and the number of tasks."""

    def __init__(self) -> None:
        super().__init__("claims", types.intp)


register_model(_Claims)(models.OpaqueModel)


def _claim(_: Any, queue: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = context.make_array(queue)(context, builder, values[0]).data
        return builder.bitcast(address, context.get_value_type(_Claims()))

    return _Claims()(queue), emit


def _next(context: Any, builder: Any, signature: Any, values: Any, result: Any) -> None:
    one = context.get_constant(types.intp, 1)
    queue = builder.bitcast(values[0], one.type.as_pointer())
    task = builder.atomic_rmw("add", queue, one, "monotonic")
    result.set_valid(builder.icmp_signed("<", task, builder.load(builder.gep(queue, [one]))))
    result.yield_(task)


lower_builtin("iternext", _Claims)(iternext_impl(RefType.UNTRACKED)(_next))

claim = intrinsic(_claim)
