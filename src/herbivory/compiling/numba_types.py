"""Teach numba our annotations, and how to read and write the fields of a `Struct`.

numba compiles in two stages. *Typing* finds the type of every expression, and *lowering* writes the IR for
it. A new type must be registered for both, and needs a *data model*, which says how a value of it is held in
IR. Importing this module does all three for `Struct`, whose layout `struct.py` describes. The chapter
"Extending Numba" of numba's manual explains the registration, and `instructions.py` introduces IR.

In the functions that lower, `builder` receives the instructions, and `context` is numba's target context,
which knows how each of numba's types is held in IR.
"""

from typing import Any

import numba
from llvmlite import ir

# PRIVATE API of numba: AttributeTemplate is not offered by `numba.extending`, and the decorators for all
# attributes of a type at once (`infer_getattr` and `lower_..._generic`) are barely documented.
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
_BYTES_PER_WORD = 8  # Every element of our arrays is one word too.


# Typing


class StructType(numba.types.Type):
    """numba's type for one subclass of Struct.

    numba tells types apart by their names, so the name of this one includes the module of the subclass.

    Attributes:
        fields: For each field's name, the index of its first word and its numba type.
    """

    def __init__(self, struct: type[Struct]) -> None:
        self.fields = {name: (slot.word, numba_type(slot.annotation)) for name, slot in struct.slots.items()}
        super().__init__(f"Struct_{struct.__module__}.{struct.__name__}")


def numba_type(annotation: Any) -> Any:
    """Return numba's type for an annotation: float, int, bool, an array's alias or a subclass of Struct."""
    form = array_form(annotation)
    if form:
        dtype, dimensions = form
        return numba.types.Array(numba.from_dtype(dtype), dimensions, "C")
    if issubclass(annotation, Struct):
        # PRIVATE API of numba: `numba.typeof` looks for an attribute of this name on an unknown object.
        if "_numba_type_" not in vars(annotation):
            annotation._numba_type_ = StructType(annotation)
        return annotation._numba_type_
    example = annotation()  # This is 0.0, 0 or False.
    return numba.typeof(example)


@infer_getattr
class _FieldTyping(AttributeTemplate):
    """Tells numba the type of `struct.name`."""

    key = StructType

    def generic_resolve(self, struct_type: StructType, name: str) -> Any:  # type: ignore[override]
        if name not in struct_type.fields:
            return None  # numba then reports an unknown attribute.
        _, field_type = struct_type.fields[name]
        return field_type


@register_model(StructType)
class _StructModel(models.PrimitiveModel):
    """Tells numba that a Struct is held as one pointer to its words."""

    def __init__(self, manager: Any, struct_type: StructType) -> None:
        super().__init__(manager, struct_type, _WORD.as_pointer())


# Lowering
#
# PRIVATE API of numba: the context's methods `get_data_type`, `unpack_value` and `pack_value`. They convert
# between the form of a value in memory and that in a register. A bool, for one, is a byte in memory and a
# bit in a register.


@lower_getattr_generic(StructType)
def _read_field(context: Any, builder: Any, struct_type: StructType, struct: Any, name: str) -> Any:
    """Write the IR for reading `struct.name`."""
    word, field_type = struct_type.fields[name]
    if not isinstance(field_type, numba.types.Array):
        address = _address_of_word(builder, struct, word, context.get_data_type(field_type))
        return context.unpack_value(builder, field_type, address)

    pointer_type = context.get_data_type(field_type.dtype).as_pointer()
    data = builder.load(_address_of_word(builder, struct, word, pointer_type))
    shape = []
    for axis in range(field_type.ndim):
        address = _address_of_word(builder, struct, word + 1 + axis, _WORD)
        shape.append(builder.load(address))
    return make_contiguous_array(context, builder, field_type, data, shape)


@lower_setattr_generic(StructType)
def _write_field(context: Any, builder: Any, signature: Any, arguments: Any, name: str) -> None:
    """Write the IR for `struct.name = value`, where the field is a number."""
    struct_type, value_type = signature.args
    struct, value = arguments
    word, field_type = struct_type.fields[name]
    converted = context.cast(builder, value, value_type, field_type)
    address = _address_of_word(builder, struct, word, context.get_data_type(field_type))
    context.pack_value(builder, field_type, converted, address)


def _address_of_word(builder: Any, struct: Any, word: int, content_type: Any) -> Any:
    """Return the address of one of a Struct's words, as a pointer to the given type of IR."""
    address = builder.gep(struct, [_WORD(word)])
    return builder.bitcast(address, content_type.as_pointer())


def make_contiguous_array(context: Any, builder: Any, array_type: Any, data: Any, shape: list[Any]) -> Any:
    """Write the IR that makes one of numba's arrays from an address and a shape, without copying.

    Args:
        context: numba's target context.
        builder: The builder that receives the instructions.
        array_type: numba's type of the array.
        data: The address of the first element, in IR.
        shape: The length of each axis, in IR.

    Returns:
        The record in which numba holds an array. Its fields for the owner of the memory stay empty, so the
        array must be kept alive by Python.
    """
    item_size = _WORD(_BYTES_PER_WORD)
    strides = [item_size]  # These are in bytes, and are found from the last axis to the first.
    for length in reversed(shape[1:]):
        strides.insert(0, builder.mul(strides[0], length))
    byte_count = builder.mul(strides[0], shape[0])
    item_count = builder.udiv(byte_count, item_size)

    # PRIVATE API of numba: the data model of its arrays, with the names of these five fields.
    model = context.data_model_manager[array_type]
    array = ir.Constant(model.get_value_type(), None)  # This is a record of zeros.
    # As values in IR never change, `insert_value` returns a copy of the record with one field replaced.
    for field, value in (("nitems", item_count), ("itemsize", item_size), ("data", data)):
        array = builder.insert_value(array, value, model.get_field_position(field))
    for field, values in (("shape", shape), ("strides", strides)):
        for axis, value in enumerate(values):
            array = builder.insert_value(array, value, [model.get_field_position(field), axis])
    return array
