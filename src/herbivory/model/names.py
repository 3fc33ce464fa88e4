"""How the names in formulas are spelt.

A Greek letter and its spelt-out name are the same name: a model may declare τ and then use tau. Trees and
results always carry the spelling of the declaration. This module also derives the names that we need
ourselves, for generated code and for results, so that they never clash with a user's.
"""

import unicodedata
from collections.abc import Collection

from herbivory.errors import InputError, suggest

_SMALL_LETTERS = "αβγδεζηθικλμνξπρστυφχψω"
# The capitals of the other letters look like Latin ones, and LaTeX has no names for them.
_LETTERS_WITH_CAPITALS = "γδθλξπσφψω"


def _name_greek_letters() -> dict[str, str]:
    spellings = {}
    for letter in _SMALL_LETTERS:
        unicode_name = unicodedata.name(letter)  # such as "GREEK SMALL LETTER LAMDA"
        spellings[letter] = unicode_name.split()[-1].lower().replace("lamda", "lambda")
    for letter in _LETTERS_WITH_CAPITALS:
        spellings[letter.upper()] = spellings[letter].capitalize()
    return spellings


# The spelt-out name of each Greek letter.
GREEK = _name_greek_letters()


def spelt_out(name: str) -> str:
    """Return the name with its Greek letters spelt out. Two names are the same if they agree in this form."""
    normalised = unicodedata.normalize("NFKC", name)  # This makes one letter of variants such as ϑ and θ.
    return "".join(GREEK.get(letter, letter) for letter in normalised)


def declared(name: str, known: Collection[str], kind: str = "name") -> str:
    """Return the spelling under which a name was declared.

    Args:
        name: The name in any spelling.
        known: The declared names.
        kind: What the error calls it, such as "parameter".

    Raises:
        InputError: It is none of the known names.
    """
    if name in known:
        return name
    for candidate in known:
        if spelt_out(candidate) == spelt_out(name):
            return candidate
    raise InputError(f"unknown {kind} '{name}'. {suggest(name, known)}")


def identifier(name: str) -> str:
    """Return the name in ASCII, for generated code. Any other character becomes its hexadecimal code."""
    return "".join(letter if letter.isascii() else f"_{ord(letter):x}" for letter in spelt_out(name))


def our_name(name: str, theirs: Collection[object]) -> str:
    """Return a name of ours, with as many trailing underscores as it needs to differ from all of a user's."""
    while name in theirs:
        name += "_"
    return name
