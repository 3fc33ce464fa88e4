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

# A message quotes at most this many characters of a bad value.
_QUOTED_CHARACTERS = 60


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
            InputError: For the first thing that is wrong, with its place.
        """
        try:
            return cls.model_validate(data)
        except ValidationError as failure:
            error = failure.errors()[0]
            raise source.error(_find_key(error), _word_error(error)) from None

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
