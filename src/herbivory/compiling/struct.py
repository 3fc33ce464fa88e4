"""A record of numbers and arrays that Python and compiled code share, and that both may change.

numba passes a named tuple by value, array by array, which makes both compiling and calling slow. Its own
mutable classes count references, which our loops do without. A Struct is passed as one pointer.
"""

from typing import Any, ClassVar, NamedTuple, dataclass_transform, get_type_hints

import numpy as np

from herbivory.arrays import Array


class Slot(NamedTuple):
    """Where a field lies among the 8-byte words of its struct. An array takes its address, then its shape."""

    word: int
    kind: Any  # float, int, bool, a Struct, or an alias from `arrays`


def array_form(kind: Any) -> tuple[str, int] | None:
    """The dtype and the number of dimensions, if this is the annotation of an array."""
    return getattr(kind, "__metadata__", [None])[0]


@dataclass_transform(kw_only_default=True)
class Struct:
    """Subclass it with annotated fields, as for a dataclass. Compiled code may assign to those that are numbers."""

    slots: ClassVar[dict[str, Slot]]
    words: ClassVar[int]

    def __init_subclass__(cls) -> None:
        hints = get_type_hints(cls, include_extras=True)
        cls.slots, cls.words = {}, 0
        for name in cls.__annotations__:
            cls.slots[name] = Slot(cls.words, hints[name])
            form = array_form(hints[name])
            cls.words += 1 + (form[1] if form else 0)
            if hints[name] in (float, int, bool):
                setattr(cls, name, _Number(cls.slots[name], getattr(cls, name, None)))

    def __init__(self, **fields: Any) -> None:
        self._integers: Array = np.zeros(self.words, np.int64)
        self._floats: Array = self._integers.view(float)
        self._address = _address_of(self._integers)
        for name in self.slots:
            setattr(self, name, fields.pop(name) if name in fields else getattr(type(self), name))
        assert not fields

    def __setattr__(self, name: str, value: Any) -> None:
        slot = self.slots.get(name)
        if slot and (form := array_form(slot.kind)):
            assert (value.dtype, value.ndim) == form and value.flags.c_contiguous, name
            self._integers[slot.word : slot.word + 1 + value.ndim] = _address_of(value), *value.shape
        elif slot and isinstance(value, Struct):
            self._integers[slot.word] = value._address
        super().__setattr__(name, value)  # which also keeps an array or a struct alive


class _Number:
    """A field whose value lives in the struct's memory, where compiled code may change it."""

    def __init__(self, slot: Slot, default: Any) -> None:
        self.slot = slot
        self.default = default

    def __get__(self, struct: Struct | None, owner: type) -> Any:
        if struct is None:
            return self.default
        return self.slot.kind(self._memory(struct)[self.slot.word])

    def __set__(self, struct: Struct, value: Any) -> None:
        self._memory(struct)[self.slot.word] = self.slot.kind(value)

    def _memory(self, struct: Struct) -> Array:
        return struct._floats if self.slot.kind is float else struct._integers


def _address_of(array: Array) -> int:
    return int(array.__array_interface__["data"][0])
