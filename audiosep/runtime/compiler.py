"""Numba's part: from a kernel and its arguments to machine code that stands by itself.

In place of Numba's wrapper, which needs its runtime and is slow to compile, a kernel gets a small
entry that reads its arguments from a row of words, and an allocator for the arrays that it makes.
"""

import struct
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import count
from typing import Any

import numba
from llvmlite import binding as llvm
from llvmlite import ir
from numba import types
from numba.core import cgutils, compiler
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target
from numba.np.arrayobj import populate_array

from audiosep.runtime import intrinsics
from audiosep.runtime.machine_code import ENTRY, Code, target_machine

__all__ = ["compile_kernel", "dispatcher", "inlined", "intrinsics", "supply_symbols", "type_of"]

# Reordering lets sums vectorise. The flags left out would void checks for NaN and infinity.
_OPTIONS: dict[str, Any] = {
    "fastmath": {"reassoc", "contract", "arcp", "nsz"},
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
}
_WORD, _BYTES = ir.IntType(64), cgutils.voidptr_t
_ARRAY = ir.LiteralStructType(
    [ir.ArrayType(ir.IntType(8), object.__basicsize__), _BYTES, ir.IntType(32)]
    + 2 * [cgutils.intp_t.as_pointer()]
)
"""How a NumPy array begins: Python's header, the data, the rank, the shape and the strides."""

_BLOCK = "{i64, i8*, i8*, i8*, i64}"
"""Numba's header of an allocation: references, a destructor and its argument, data and size."""
_ALLOCATOR = f"""
declare i8* @malloc(i64)
declare void @free(i8*)

define i8* @NRT_MemInfo_alloc_aligned(i64 %size, i32 %alignment) {{
  %step = zext i32 %alignment to i64
  %room = add i64 %step, 40
  %all = add i64 %size, %room
  %block = call i8* @malloc(i64 %all)
  %failed = icmp eq i8* %block, null
  br i1 %failed, label %done, label %fill
fill:
  %first = ptrtoint i8* %block to i64
  %past = add i64 %first, %room
  %mask = sub i64 0, %step
  %start = and i64 %past, %mask
  %data = inttoptr i64 %start to i8*
  %half = insertvalue {_BLOCK} {{i64 1, i8* null, i8* null, i8* null, i64 0}}, i8* %data, 3
  %header = insertvalue {_BLOCK} %half, i64 %size, 4
  %place = bitcast i8* %block to {_BLOCK}*
  store {_BLOCK} %header, {_BLOCK}* %place
  br label %done
done:
  ret i8* %block
}}

define void @NRT_MemInfo_call_dtor(i8* %block) {{
  call void @free(i8* %block)
  ret void
}}
"""
_ALLOCATING = {"NRT_MemInfo_alloc_aligned", "NRT_MemInfo_call_dtor"}


def dispatcher(function: Callable[..., Any]) -> Any:
    """`function` as Numba itself would call it."""
    return numba.njit(**_OPTIONS, nogil=True)(function)


def inlined(function: Callable[..., Any]) -> Any:
    options = {"_nrt": False, "forceinline": True, "pipeline_class": _OnlyInlined}
    return numba.njit(**_OPTIONS, **options, no_cpython_wrapper=True)(function)


class _OnlyInlined(compiler.Compiler):  # type: ignore[misc]
    """Only simplifies a helper. The rest is done once, in the kernel that it becomes part of."""

    def compile_extra(self, function: Callable[..., Any]) -> Any:
        with suppress(AttributeError):  # A later Numba may build its modules otherwise.
            library = self.state.targetctx.codegen().create_library(function.__qualname__)
            defined = library.get_defined_functions

            def keep() -> None:
                for one in defined():
                    if one.linkage.name == "external":
                        one.linkage = "available_externally"

            library._optimize_final_module, self.state.library = keep, library
        return super().compile_extra(function)


def type_of(value: Any) -> Any:
    cpu_target.typing_context.refresh()
    return cpu_target.typing_context.resolve_value_type(value)


def supply_symbols() -> None:
    """Tell the linker of Numba's runtime and of its C functions."""
    with global_compiler_lock:
        cpu_target.target_context.refresh()


def compile_kernel(function: Callable[..., Any], arguments: tuple[Any, ...]) -> Code | None:
    """`None` if only Numba can call it."""
    kinds = tuple(map(numba.typeof, arguments))
    bare = numba.njit(**_OPTIONS, no_cpython_wrapper=True)(function)
    bare.compile(kinds)
    # A later Numba may lack a part that is used here.
    with global_compiler_lock, suppress(AttributeError, TypeError, ValueError):
        compiled = bare.overloads[kinds]
        result = _format(compiled.signature.return_type)
        if result is None or compiled.library.has_dynamic_globals:
            return None
        _, _, (kernel, _) = compiled.library.serialize_using_object_code()
        modules, needs = [str(_entry(compiled))], _undefined(kernel)
        runtime = {name for name in needs or () if name.startswith("NRT_")}
        if needs and runtime and runtime <= _ALLOCATING and _has_usual_blocks():
            modules, needs = [*modules, _ALLOCATOR], [n for n in needs if n not in runtime]
        module, machine = llvm.parse_assembly(modules[0]), target_machine()
        for other in modules[1:]:
            module.link_in(llvm.parse_assembly(other))
        return Code([kernel, machine.emit_object(module)], needs, result)
    return None


def _has_usual_blocks() -> bool:
    from numba.core.runtime import nrtdynmod

    return str(nrtdynmod._meminfo_struct_type).replace("ptr", "i8*") == _BLOCK


def _format(kind: Any) -> str | None:
    """For `struct`, of a result that was widened to a word."""
    formats = {types.NoneType: "", types.Boolean: "?", types.Integer: "q", types.Float: "d"}
    return formats.get(type(types.unliteral(kind)))


def _entry(compiled: Any) -> Any:
    """A module that defines `machine_code.Entry` for a compiled function."""
    context, described = compiled.target_context, compiled.fndesc
    module, kind = context.create_module(ENTRY), described.restype
    entry = ir.Function(module, ir.FunctionType(_BYTES, 2 * [_WORD.as_pointer()]), ENTRY)
    builder, (row, out) = ir.IRBuilder(entry.append_basic_block()), entry.args
    words = (builder.load(builder.gep(row, [_WORD(k)]), align=1) for k in count())
    values = [_value(context, builder, one, words) for one in described.argtypes]
    callee = context.declare_function(module, described)
    status, value = context.call_conv.call_function(
        builder, callee, kind, described.argtypes, values
    )
    with builder.if_then(status.is_error):
        details = builder.load(status.excinfoptr)  # The pickled exception, and its size.
        builder.store(builder.zext(builder.extract_value(details, 1), _WORD), out)
        builder.ret(builder.extract_value(details, 0))
    if kind != types.none:
        wide = types.float64 if isinstance(kind, types.Float) else types.int64
        builder.store(builder.bitcast(context.cast(builder, value, kind, wide), _WORD), out)
    builder.ret(_BYTES(None))
    return module


def _value(context: Any, builder: Any, kind: Any, words: Iterator[Any]) -> Any:
    """An argument, from the next `words`. The caller keeps its arrays alive."""
    if isinstance(kind, types.BaseTuple):
        return context.make_tuple(builder, kind, [_value(context, builder, k, words) for k in kind])
    if kind == types.none:
        return context.get_dummy_value()
    if isinstance(kind, types.Float):
        double = builder.bitcast(next(words), ir.DoubleType())
        return context.cast(builder, double, types.float64, kind)
    if not isinstance(kind, types.Array):
        return builder.trunc(next(words), context.get_value_type(kind))
    given = builder.inttoptr(next(words), _ARRAY.as_pointer())
    data, *axes = (builder.load(cgutils.gep_inbounds(builder, given, 0, k)) for k in (1, 3, 4))
    shape, strides = (
        [builder.load(builder.gep(one, [_WORD(k)])) for k in range(kind.ndim)] for one in axes
    )
    array = context.make_array(kind)(context, builder)
    size = context.get_abi_sizeof(context.get_data_type(kind.dtype))
    populate_array(array, builder.bitcast(data, array.data.type), shape, strides, size, None)
    return array._getvalue()


def _undefined(elf: bytes) -> list[str] | None:
    """The symbols that an object file needs; `None` unless it is 64-bit little-endian ELF."""
    if not elf.startswith(b"\x7fELF\2\1"):
        return None
    start, number = struct.unpack_from("<Q12xH", elf, 40)
    sections = [*struct.iter_unpack("<4xI16xQQI20x", elf[start : start + 64 * number])]
    _, at, size, link = next(one for one in sections if one[0] == 2)  # The table of symbols.
    names, symbols = elf[sections[link][1] :], struct.iter_unpack("<I2xH16x", elf[at : at + size])
    return [names[k : names.index(0, k)].decode() for k, section in symbols if k and not section]
