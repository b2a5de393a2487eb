"""A numba type for WIDTH numbers that stay in the processor's vector registers, and take part in arithmetic as one.

A loop over units would send every partial result through memory. LLVM fits the width to any processor.
Nothing here checks bounds.
"""

from __future__ import annotations

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

WIDTH = 32
_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_FUSED = ("contract",)


class LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(f"Lanes{WIDTH}")


_LANES = LanesType()
register_model(LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def _repeated(builder: Any, value: Any) -> Any:
    one = builder.insert_element(ir.VectorType(value.type, WIDTH)(None), value, ir.IntType(32)(0))
    return builder.shuffle_vector(one, one, ir.VectorType(ir.IntType(32), WIDTH)(None))


def _call(builder: Any, name: str, result: Any, *arguments: Any, **options: Any) -> Any:
    kind = ir.FunctionType(result, [each.type for each in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), arguments, **options)


def _typed(emit: Callable[..., Any], result: Any, *kinds: Any) -> Any:
    """What an intrinsic returns, for one whose arguments are lanes, or numbers that stand for every lane."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(values, signature.args, strict=True)
        return emit(builder, *(each if kind == _LANES else _repeated(builder, each) for each, kind in pairs))

    return result(*(_LANES if kind == _LANES else types.float64 for kind in kinds)), generate


def _unary(emit: Callable[..., Any], result: Any = _LANES) -> Any:
    return intrinsic(lambda typing, value: _typed(emit, result, value))


def _binary(emit: Callable[..., Any]) -> Any:
    return intrinsic(lambda typing, one, other: _typed(emit, _LANES, one, other))


lanes = _unary(lambda builder, value: value)
exp = _unary(lambda builder, value: _call(builder, f"llvm.exp.v{WIDTH}f64", _VECTOR, value))
total = _unary(
    lambda builder, value: _call(
        builder,
        f"llvm.vector.reduce.fadd.v{WIDTH}f64",
        ir.DoubleType(),
        ir.DoubleType()(-0.0),
        value,
        fastmath=("reassoc",),
    ),
    types.float64,
)
minimum = _binary(lambda builder, one, other: builder.select(builder.fcmp_ordered("<", one, other), one, other))
maximum = _binary(lambda builder, one, other: builder.select(builder.fcmp_ordered(">", one, other), one, other))


@intrinsic
def if_above(typing: Any, value: Any, limit: Any, then: Any, otherwise: Any) -> Any:
    def emit(builder: Any, one: Any, other: Any, *choices: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">", one, other), *choices)

    return _typed(emit, _LANES, value, limit, then, otherwise)


def _arithmetic(name: str, *operators: Any) -> None:
    apply = _binary(lambda builder, one, other: getattr(builder, name)(one, other, flags=_FUSED))
    for each in operators:
        overload(each)(lambda one, other: (lambda one, other: apply(one, other)) if _LANES in (one, other) else None)


_arithmetic("fadd", operator.add, operator.iadd)
_arithmetic("fsub", operator.sub, operator.isub)
_arithmetic("fmul", operator.mul, operator.imul)
_arithmetic("fdiv", operator.truediv, operator.itruediv)


def _pointer(context: Any, builder: Any, kind: Any, array: Any, start: Any) -> tuple[Any, Any]:
    """The type of WIDTH entries of a contiguous array, and where they lie."""
    vector = ir.VectorType(context.get_data_type(kind.dtype), WIDTH)
    first = builder.gep(context.make_array(kind)(context, builder, array).data, [start])
    return vector, builder.bitcast(first, vector.as_pointer())


@intrinsic
def read(typing: Any, array: Any, start: Any) -> Any:
    """WIDTH entries of a contiguous array, counted flat from `start`."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector, pointer = _pointer(context, builder, array, *values)
        found = builder.load(pointer, align=1)
        return found if vector == _VECTOR else builder.sitofp(found, _VECTOR)

    return (_LANES(array, types.intp), generate) if array.layout == "C" else None


@intrinsic
def write(typing: Any, array: Any, start: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector, pointer = _pointer(context, builder, array, *values[:2])
        builder.store(values[2] if vector == _VECTOR else builder.fptosi(values[2], vector), pointer, align=1)
        return context.get_dummy_value()

    return (types.none(array, types.intp, _LANES), generate) if array.layout == "C" else None
