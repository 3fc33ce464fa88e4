"""Check plain data against a pydantic schema, and word the failure for the person who wrote the file."""

import re
from collections.abc import Mapping
from typing import Any, Self, get_args

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator
from pydantic_core import ErrorDetails, PydanticCustomError

from herbivory.errors import suggest
from herbivory.io.document import Source


class Section(BaseModel):
    """A mapping with fixed keys. A key with nothing after it counts as left out."""

    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True, coerce_numbers_to_str=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        if not isinstance(data, Mapping):
            return data
        known = [field.alias or name for name, field in cls.model_fields.items()]
        for key in data:
            if key not in known:
                hint = "Put a space after the colon." if ":" in str(key) else suggest(str(key), known)
                raise PydanticCustomError("unknown_key", "unknown key. {hint}", {"key": key, "hint": hint})
        fields = dict(zip(known, cls.model_fields.values(), strict=True))
        return {
            key: as_listed(value, fields[key].annotation) for key, value in data.items() if value is not None
        }

    @classmethod
    def check(cls, data: Any, source: Source) -> Self:
        try:
            return cls.model_validate(data)
        except ValidationError as failure:
            error = failure.errors()[0]
            key = tuple(part for part in error["loc"] if not str(part).startswith(("[", "<")))
            if error["type"] == "unknown_key":
                key += (error["ctx"]["key"],)
            raise source.error(key, _wording(error)) from None

    def plain(self) -> dict[str, Any]:
        """The data as it would be written in a file."""
        return self.model_dump(mode="json", by_alias=True, exclude_none=True)

    def as_written(self) -> dict[str, Any]:
        """Without the keys that were left out."""
        return self.model_dump(mode="json", by_alias=True, exclude_unset=True)


def as_listed(value: Any, annotation: Any) -> Any:
    """One of a few words may be written in any case, and with any joint: SUMMARY, Zero_Flux."""
    if not isinstance(value, str):
        return value
    for choice in get_args(annotation):
        if isinstance(choice, str) and _letters(choice) == _letters(value):
            return choice
        if get_args(choice):  # as in Literal[...] | None
            value = as_listed(value, choice)
    return value


def _letters(word: str) -> str:
    return re.sub(r"[-_ ]", "", word.casefold())


def _wording(error: ErrorDetails) -> str:
    given = repr(error["input"])[:60].removesuffix(".0")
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
            least = error["ctx"]["min_length"]
            return (
                "is empty. Give at least one entry." if least == 1 else f"needs {least} entries, not {given}."
            )
        case "too_long":
            found, most = error["ctx"]["actual_length"], error["ctx"]["max_length"]
            return f"has {f'{found:,}' if found else 'too many'} entries; the limit is {most:,}. Use fewer."
        case "int_from_float":
            return f"must be a whole number, not {given}."
        case "int_parsing_size":
            return f"{given} is far too large. config/README.md lists the limits."
    return f"{re.sub(r'^(Input|Value|String) should', 'must', error['msg'])}, not {given}."
