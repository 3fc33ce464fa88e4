"""Teach numba to read and write the fields of a Struct."""

from typing import Any

import numba
from llvmlite import ir
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    infer_getattr,
    lower_getattr_generic,
    lower_setattr_generic,
    models,
    register_model,
)

from herbivory.compiling.struct import Struct, array_form

_WORD = ir.IntType(64)
_WORD_BYTES = 8


class StructType(numba.types.Type):
    """A pointer to the words of a Struct."""

    def __init__(self, struct: type[Struct]) -> None:
        self.fields = {name: (slot.word, numba_type(slot.kind)) for name, slot in struct.slots.items()}
        super().__init__(f"Struct_{struct.__name__}")


def numba_type(annotation: Any) -> Any:
    if form := array_form(annotation):
        return numba.types.Array(numba.from_dtype(form[0]), form[1], "C")
    if issubclass(annotation, Struct):
        if "_numba_type_" not in vars(annotation):
            annotation._numba_type_ = StructType(annotation)
        return annotation._numba_type_
    return numba.typeof(annotation())


@register_model(StructType)
class _Pointer(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: StructType) -> None:
        super().__init__(manager, kind, _WORD.as_pointer())


@infer_getattr
class _Fields(AttributeTemplate):
    key = StructType

    def generic_resolve(self, struct: StructType, name: str) -> Any:  # type: ignore[override]
        return struct.fields[name][1] if name in struct.fields else None


def _place(builder: Any, struct: Any, word: int, kind: Any) -> Any:
    return builder.bitcast(builder.gep(struct, [_WORD(word)]), kind.as_pointer())


@lower_getattr_generic(StructType)
def _read(context: Any, builder: Any, kind: StructType, struct: Any, name: str) -> Any:
    word, field = kind.fields[name]
    if not isinstance(field, numba.types.Array):
        return context.unpack_value(
            builder, field, _place(builder, struct, word, context.get_data_type(field))
        )

    data = builder.load(_place(builder, struct, word, context.get_data_type(field.dtype).as_pointer()))
    shape = [builder.load(_place(builder, struct, word + 1 + axis, _WORD)) for axis in range(field.ndim)]
    return contiguous_array(context, builder, field, data, shape)


def contiguous_array(context: Any, builder: Any, kind: Any, data: Any, shape: list[Any]) -> Any:
    """Emit the code that views `data` as an array."""
    strides = [_WORD(_WORD_BYTES)]
    for length in reversed(shape[1:]):
        strides.insert(0, builder.mul(strides[0], length))
    items = builder.udiv(builder.mul(strides[0], shape[0]), _WORD(_WORD_BYTES))

    model = context.data_model_manager[kind]
    array = ir.Constant(model.get_value_type(), None)
    for name, value in (("nitems", items), ("itemsize", _WORD(_WORD_BYTES)), ("data", data)):
        array = builder.insert_value(array, value, model.get_field_position(name))
    for name, values in (("shape", shape), ("strides", strides)):
        for axis, value in enumerate(values):
            array = builder.insert_value(array, value, [model.get_field_position(name), axis])
    return array


@lower_setattr_generic(StructType)
def _write(context: Any, builder: Any, signature: Any, args: Any, name: str) -> None:
    word, field = signature.args[0].fields[name]
    value = context.cast(builder, args[1], signature.args[1], field)
    context.pack_value(builder, field, value, _place(builder, args[0], word, context.get_data_type(field)))
