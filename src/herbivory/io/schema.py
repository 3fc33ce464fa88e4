"""Check plain data against a pydantic schema, and word the failure for the person who wrote the file.

Every mapping with fixed keys in a config file is described by a subclass of `Section`. `Section.check` takes
the data and the `Source` that `document.py` has read, and either returns the section or raises an error that
names the file, the line and the key.
"""

import re
from collections.abc import Mapping
from typing import Any, Self, get_args

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator
from pydantic_core import ErrorDetails, PydanticCustomError

from herbivory.errors import suggest
from herbivory.io.document import Key, Source
from herbivory.io.mistakes import Mistakes

# A message quotes at most this many characters of a bad value.
_QUOTED_CHARACTERS = 60
# The search for further mistakes in a file ends after so many unknown keys in one mapping, or errors in all.
_MOST_UNKNOWN_KEYS = 5
_MOST_ERRORS = 20


class Section(BaseModel):
    """A mapping with fixed keys. A key with nothing after it counts as left out."""

    # `defer_build` saves start-up time, since a command uses only a few of the schemas. With
    # `coerce_numbers_to_str`, a label such as 2014 needs no quotes.
    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True, coerce_numbers_to_str=True)

    @model_validator(mode="before")
    @classmethod
    def _prepare_keys(cls, data: Any) -> Any:
        """Refuse unknown keys with a hint, drop those without a value, and normalise spellings."""
        if not isinstance(data, Mapping):
            return data
        fields = {field.alias or name: field for name, field in cls.model_fields.items()}
        prepared = {}
        for key, value in data.items():
            if key not in fields:
                raise _unknown_key_error(key, known=list(fields))
            if value is not None:
                prepared[key] = normalise_choice(value, fields[key].annotation)
        return prepared

    @classmethod
    def check(cls, data: Any, source: Source) -> Self:
        """Make a section from plain data.

        Args:
            data: What the user has written for this section.
            source: The place of the section in the input.

        Raises:
            InputError: With a message for each key that is wrong, and its place.
        """
        try:
            return cls.model_validate(data)
        except ValidationError as failure:
            errors = failure.errors()

        mistakes = Mistakes()
        for error in _one_for_each_mistake(errors + cls._find_hidden_errors(data, errors)):
            mistakes.add(source.error(_find_key(error), _word_error(error)))
        raise mistakes.as_error()

    @classmethod
    def _find_hidden_errors(cls, data: Any, errors: list[ErrorDetails]) -> list[ErrorDetails]:
        """Return the errors that show once the unknown keys are gone.

        The check of a mapping stops at its first unknown key, which so hides its other mistakes.
        """
        hidden: list[ErrorDetails] = []
        for _ in range(_MOST_UNKNOWN_KEYS):
            unknown_keys = [_find_key(error) for error in errors if error["type"] == "unknown_key"]
            if not unknown_keys:
                break
            for key in unknown_keys:
                data = _without_key(data, key)
            try:
                cls.model_validate(data)
                break
            except ValidationError as failure:
                errors = failure.errors()
                hidden += errors
        return hidden

    def plain(self) -> dict[str, Any]:
        """Return the section as data that could stand in a file, with its defaults filled in."""
        return self.model_dump(mode="json", by_alias=True, exclude_none=True)

    def as_written(self) -> dict[str, Any]:
        """Return the section as plain data, with only the keys that the user has given."""
        return self.model_dump(mode="json", by_alias=True, exclude_unset=True)


def normalise_choice(value: Any, annotation: Any) -> Any:
    """Return the schema's spelling of a word that is one of a few choices, and any other value unchanged.

    Case, hyphens, underscores and spaces do not count, so that Zero_Flux becomes zero-flux.

    Args:
        value: What the user has written.
        annotation: The type of the key. The choices are those of any `Literal` in it.
    """
    if not isinstance(value, str):
        return value
    for member in get_args(annotation):
        if isinstance(member, str) and _bare_letters(member) == _bare_letters(value):
            return member
        if get_args(member):  # The choices may lie deeper, as in `Literal[...] | None`.
            value = normalise_choice(value, member)
    return value


def _bare_letters(word: str) -> str:
    return re.sub(r"[-_ ]", "", word.casefold())


def _unknown_key_error(key: Any, known: list[str]) -> PydanticCustomError:
    hint = suggest(str(key), known)
    if ":" in str(key):  # YAML reads `tau:4` as one key.
        hint = "Put a space after the colon."
    return PydanticCustomError("unknown_key", "unknown key. {hint}", {"key": key, "hint": hint})


def _without_key(data: Any, key: Key) -> Any:
    """Return a copy of plain data that lacks a key, or an equal one if the key is not in it."""
    first, rest = key[0], key[1:]
    if isinstance(data, Mapping) and first in data:
        if not rest:
            return {name: value for name, value in data.items() if name != first}
        return {**data, first: _without_key(data[first], rest)}
    if isinstance(data, list) and rest:
        return [_without_key(value, rest) if place == first else value for place, value in enumerate(data)]
    return data


def _one_for_each_mistake(errors: list[ErrorDetails]) -> list[ErrorDetails]:
    """Drop the errors that merely follow from an earlier one.

    These are the errors of the same key or of one around or within it, and a key that is missing beside an
    unknown one, which is probably its misspelling.
    """
    kept: dict[Key, ErrorDetails] = {}
    for error in errors:
        key = _find_key(error)
        overlaps = any(key[: len(other)] == other[: len(key)] for other in kept)
        has_unknown_neighbour = any(
            other[:-1] == key[:-1] and each["type"] == "unknown_key" for other, each in kept.items()
        )
        if not overlaps and not (error["type"] == "missing" and has_unknown_neighbour):
            kept[key] = error
        if len(kept) == _MOST_ERRORS:
            break
    return list(kept.values())


def _find_key(error: ErrorDetails) -> Key:
    """Return the key in the user's file that an error of pydantic is about."""
    # Pydantic's location also has parts that are not in the file: "[key]", and the tags of the members of a
    # union. Our schemas write those tags in angle brackets, as in "<range>", so that they can be told apart.
    key = tuple(part for part in error["loc"] if not str(part).startswith(("[", "<")))
    if error["type"] == "unknown_key":
        key += (error["ctx"]["key"],)
    return key


def _word_error(error: ErrorDetails) -> str:
    """Return the message for an error of pydantic. It is phrased to follow the name of the key."""
    # A float that is a whole number is quoted as 3, and not as 3.0.
    given = repr(error["input"])[:_QUOTED_CHARACTERS].removesuffix(".0")
    match error["type"]:
        case "unknown_key":
            return error["msg"]
        case "missing":
            return "is required. Add it; config/README.md describes every key."
        case "value_error":
            return str(error["ctx"]["error"])
        case "model_type" | "dict_type":
            return f"must be a mapping such as {{key: value}}, not {given}."
        case "list_type":
            return f"must be a list such as [a, b], not {given}."
        case "too_short":
            fewest = error["ctx"]["min_length"]
            if fewest == 1:
                return "is empty. Give at least one entry."
            return f"needs {fewest} entries, not {given}."
        case "too_long":
            length = error["ctx"]["actual_length"]
            count = f"{length:,}" if length else "too many"
            return f"has {count} entries; the limit is {error['ctx']['max_length']:,}. Use fewer."
        case "int_from_float":
            return f"must be a whole number, not {given}."
        case "int_parsing_size":
            return f"{given} is far too large. config/README.md lists the limits."
    requirement = re.sub(r"^(Input|Value|String) should", "must", error["msg"])
    return f"{requirement}, not {given}."
