"""A record of numbers and arrays that Python and compiled code share, and that both may change.

A solver has dozens of arrays and counters, which all its functions need. numba's own records do not suit
that. It passes a named tuple by value, array by array, which makes both compiling and calling slow. Its
mutable classes count references, which our loops do without. A `Struct` is one block of memory, like a struct
in C, and is passed as one pointer.

The block consists of 8-byte words, with the fields in the order of their declaration:

    class Example(Struct):
        time: float        # word 0: the number itself
        states: Floats2    # word 1: the address of the array's data; words 2 and 3: its shape
        other: Inputs      # word 4: the address of another Struct's block

This module is Python's side. The shared solvers read the same layout through `numba_types.py`, and generated
modules through `instructions.read_field`.
"""

import ctypes
from typing import Any, ClassVar, NamedTuple, dataclass_transform, get_type_hints

from herbivory.arrays import address_of


class Slot(NamedTuple):
    """The place and the type of one field of a Struct.

    Attributes:
        word: The index of the field's first word in the block.
        annotation: float, int, bool, a subclass of Struct, or an alias from `arrays.py` such as `Floats2`.
        form: The dtype and the number of dimensions of an array, or None for any other field.
    """

    word: int
    annotation: Any
    form: tuple[Any, int] | None


def array_form(annotation: Any) -> tuple[Any, int] | None:
    """Return the dtype and the number of dimensions of an alias such as `Floats2`, and otherwise None."""
    if not hasattr(annotation, "__metadata__"):
        return None
    form: tuple[Any, int] = annotation.__metadata__[0]  # This is the second argument of `typing.Annotated`.
    return form


@dataclass_transform(kw_only_default=True)
class Struct:
    """The base of the shared records. Subclass it with annotated fields, as for a dataclass.

    Python may assign to any field. Compiled code may write into the arrays, and the shared solvers may also
    assign to the fields that are numbers. Arrays must be contiguous, and are shared, not copied.

    Attributes:
        slots: The place and the type of each field, by name.
        words: The number of words in the block.
        defaults: The values of the fields that were declared with one.
    """

    slots: ClassVar[dict[str, Slot]]
    words: ClassVar[int]
    defaults: ClassVar[dict[str, Any]]

    def __init_subclass__(cls) -> None:
        """Lay out the fields of a new subclass, and give each a descriptor that writes to the block."""
        annotations = get_type_hints(cls, include_extras=True)
        cls.defaults = {name: getattr(cls, name) for name in cls.__annotations__ if hasattr(cls, name)}
        cls.slots = {}
        cls.words = 0
        for name in cls.__annotations__:
            annotation = annotations[name]
            slot = Slot(word=cls.words, annotation=annotation, form=array_form(annotation))
            cls.slots[name] = slot
            cls.words += 1
            if slot.form:
                _, dimensions = slot.form
                cls.words += dimensions

            if annotation in (float, int, bool):
                setattr(cls, name, _NumberField(slot))
            else:
                setattr(cls, name, _ReferenceField(name, slot))

    def __init__(self, **fields: Any) -> None:
        fields = self.defaults | fields
        assert fields.keys() == self.slots.keys()
        # These are two views of the same block. The underscores keep the names apart from those of fields:
        # they do not mean that `_address` is private, as the other modules of `compiling/` read it.
        self._integers = (ctypes.c_int64 * self.words)()
        self._floats = (ctypes.c_double * self.words).from_buffer(self._integers)
        self._address = ctypes.addressof(self._integers)
        for name, value in fields.items():
            setattr(self, name, value)

    def keep_alive(self, *owners: Any) -> None:
        """Keep objects from being freed while this Struct exists. A later call replaces them.

        This is needed where an integer field holds an address, such as that of a `PythonFunction`. Python
        cannot tell from an integer that the object behind it is still in use.
        """
        self._owners = owners


class _NumberField:
    """The descriptor of a number. Its value lives only in the block, where compiled code may change it."""

    def __init__(self, slot: Slot) -> None:
        self.word = slot.word
        self.python_type = slot.annotation

    def __get__(self, struct: Struct, owner: type) -> Any:
        block = struct._floats if self.python_type is float else struct._integers
        return self.python_type(block[self.word])

    def __set__(self, struct: Struct, value: Any) -> None:
        block = struct._floats if self.python_type is float else struct._integers
        block[self.word] = self.python_type(value)


class _ReferenceField:
    """The descriptor of an array or of another Struct, of which the block holds the address.

    The object itself is stored in the instance's dictionary, which keeps it alive. As there is no `__get__`
    here, Python reads it from there like a plain attribute.
    """

    def __init__(self, name: str, slot: Slot) -> None:
        self.name = name
        self.word = slot.word
        self.form = slot.form

    def __set__(self, struct: Struct, value: Any) -> None:
        if self.form:
            assert (value.dtype, value.ndim) == self.form, self.name
            words = [address_of(value), *value.shape]
            struct._integers[self.word : self.word + len(words)] = words
        else:
            struct._integers[self.word] = value._address
        vars(struct)[self.name] = value
