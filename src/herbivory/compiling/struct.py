"""A record of numbers and arrays that Python and compiled code share, and that both may change.

numba passes a named tuple by value, array by array, which makes both compiling and calling slow. Its own
mutable classes count references, which our loops do without. A Struct is passed as one pointer.
"""

import ctypes
from typing import Any, ClassVar, NamedTuple, dataclass_transform, get_type_hints

from herbivory.arrays import address_of


class Slot(NamedTuple):
    """Where a field lies among the 8-byte words of its struct. An array takes its address, then its shape."""

    word: int
    kind: Any  # float, int, bool, a Struct, or an alias from `arrays`
    form: tuple[Any, int] | None  # of an array


def array_form(kind: Any) -> tuple[Any, int] | None:
    """The dtype and the number of dimensions, if this is the annotation of an array."""
    return getattr(kind, "__metadata__", [None])[0]


@dataclass_transform(kw_only_default=True)
class Struct:
    """Subclass it with annotated fields, as for a dataclass. Compiled code may assign to those that are numbers."""

    slots: ClassVar[dict[str, Slot]]
    words: ClassVar[int]
    defaults: ClassVar[dict[str, Any]]

    def __init_subclass__(cls) -> None:
        hints = get_type_hints(cls, include_extras=True)
        cls.slots, cls.words = {}, 0
        cls.defaults = {name: getattr(cls, name) for name in cls.__annotations__ if hasattr(cls, name)}
        for name in cls.__annotations__:
            slot = cls.slots[name] = Slot(cls.words, hints[name], array_form(hints[name]))
            cls.words += 1 + (slot.form[1] if slot.form else 0)
            setattr(cls, name, _Number(slot) if slot.kind in (float, int, bool) else _Reference(name, slot))

    def __init__(self, **fields: Any) -> None:
        fields = self.defaults | fields
        assert fields.keys() == self.slots.keys()
        self._integers = (ctypes.c_int64 * self.words)()
        self._floats = (ctypes.c_double * self.words).from_buffer(self._integers)
        self._address = ctypes.addressof(self._integers)
        for name, value in fields.items():
            setattr(self, name, value)

    def keep_alive(self, *owners: Any) -> None:
        """Of the addresses among its numbers."""
        self._owners = owners


class _Number:
    """A field whose value lives in the struct's memory, where compiled code may change it."""

    def __init__(self, slot: Slot) -> None:
        self.word, self.kind = slot.word, slot.kind

    def __get__(self, struct: Struct, owner: type) -> Any:
        return self.kind((struct._floats if self.kind is float else struct._integers)[self.word])

    def __set__(self, struct: Struct, value: Any) -> None:
        (struct._floats if self.kind is float else struct._integers)[self.word] = self.kind(value)


class _Reference:
    """An array or another struct. It is read as a plain attribute, which also keeps it alive."""

    def __init__(self, name: str, slot: Slot) -> None:
        self.name, self.word, self.form = name, slot.word, slot.form

    def __set__(self, struct: Struct, value: Any) -> None:
        if self.form:
            assert (value.dtype, value.ndim) == self.form, self.name
            struct._integers[self.word : self.word + 1 + value.ndim] = [address_of(value), *value.shape]
        else:
            struct._integers[self.word] = value._address
        vars(struct)[self.name] = value
