"""Names in formulas. A Greek letter and its spelt-out name are the same name."""

import unicodedata
from collections.abc import Collection

from herbivory.errors import InputError, suggest

GREEK = {
    letter: unicodedata.name(letter).split()[-1].lower().replace("lamda", "lambda")
    for letter in "αβγδεζηθικλμνξπρστυφχψω"
}
GREEK |= {letter.upper(): name.capitalize() for letter, name in GREEK.items() if letter in "γδθλξπσφψω"}


def spelt_out(name: str) -> str:
    return "".join(GREEK.get(letter, letter) for letter in unicodedata.normalize("NFKC", name))


def declared(name: str, known: Collection[str], kind: str = "name") -> str:
    """The spelling under which `name` is known."""
    if name in known:
        return name
    for candidate in known:
        if spelt_out(candidate) == spelt_out(name):
            return candidate
    raise InputError(f"unknown {kind} '{name}'. {suggest(name, known)}")


def identifier(name: str) -> str:
    """The name in ASCII, for generated code."""
    return "".join(c if c.isascii() else f"_{ord(c):x}" for c in spelt_out(name))


def our_name(name: str, theirs: Collection[object]) -> str:
    """A name of ours in a result. One that the user has declared wins, and ours takes a trailing underscore."""
    while name in theirs:
        name += "_"
    return name
