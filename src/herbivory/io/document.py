"""YAML as plain data that remembers the line of every key.

The data is built from the parser's events, so no tag can construct an object, and an alias bomb is
counted before it is ever expanded.
"""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML, events
from ruamel.yaml.error import MarkedYAMLError, YAMLError

from herbivory import limits
from herbivory.errors import InputError
from herbivory.io.numbers import explain_comma
from herbivory.io.text import read_text

Key = tuple[str | int, ...]

_WORDS = {"": None, "~": None, "null": None, "true": True, "false": False}
_DIGITS = re.compile(r"\d+(?:,\d{3})*(?:\.\d+)?")


@dataclass(frozen=True)
class Source:
    """Where data came from, so that an error can name the file, the line and the key."""

    name: str = ""
    lines: dict[Key, int] = field(default_factory=dict)
    prefix: Key = ()

    def under(self, *key: str | int) -> "Source":
        return replace(self, prefix=self.prefix + key)

    def error(self, key: Key, message: str) -> InputError:
        key = self.prefix + key
        line = next((self.lines[key[:n]] for n in range(len(key), -1, -1) if key[:n] in self.lines), None)
        place = self.name if line is None else f"{self.name}:{line}"
        return InputError(": ".join(filter(None, (place, ".".join(map(str, key)), message))))

    @contextmanager
    def at(self, *key: str | int) -> Iterator[None]:
        """Give this place to any input error that the block raises."""
        try:
            yield
        except InputError as error:
            raise self.error(key, str(error)) from None


def read_yaml(path: Path, *, empty: Any = None, as_text: bool = False) -> tuple[Any, Source]:
    """A file without data is refused, unless `empty` says what it stands for. `as_text` leaves numbers as typed."""
    text = read_text(path)
    source = Source(str(path), {(): 1})
    if tab := re.search(r"^ *\t[ \t]*[^\s#]", text, re.MULTILINE):
        line = text.count("\n", 0, tab.start()) + 1
        raise InputError(f"{path}:{line}: is indented with a tab. YAML needs spaces.")
    try:
        trimmed = re.sub(r"[ \t]+$", "", text, flags=re.MULTILINE)
        return _Builder(trimmed, source, as_text).document(empty), source
    except MarkedYAMLError as error:
        mark = error.context_mark if "flow" in (error.context or "") else error.problem_mark
        raise InputError(
            f"{path}:{mark.line + 1}: is not valid YAML: {error.problem}. Check the indentation, the brackets "
            "and the space after each colon, and put text that has a colon, a comma or [...] in quotes."
        ) from None
    except YAMLError as error:
        raise InputError(f"{path}: is not a text file ({error}). Save it as UTF-8.") from None


class _Builder:
    def __init__(self, text: str, source: Source, as_text: bool) -> None:
        self.text = text
        self.as_text = as_text
        self.source = source
        self.events = iter(YAML(typ="safe", pure=True).parse(text))
        self.anchors: dict[str, tuple[Any, int]] = {}
        self.count = 0

    def document(self, empty: Any) -> Any:
        documents = [
            self.value(next(self.events), ())
            for event in self.events
            if isinstance(event, events.DocumentStartEvent)
        ]
        documents = [document for document in documents if document is not None]
        if not documents and empty is not None:
            return empty
        if len(documents) != 1:
            problem = (
                "has several YAML documents. Keep one." if documents else "is empty. See config/README.md."
            )
            raise self.source.error((), problem)
        return documents[0]

    def value(self, event: Any, key: Key) -> Any:
        self.source.lines.setdefault(key, event.start_mark.line + 1)
        if len(key) > limits.YAML_DEPTH:
            raise self.source.error(key[:1], f"is nested over {limits.YAML_DEPTH} levels deep. Flatten it.")
        if isinstance(event, events.AliasEvent):
            if event.anchor not in self.anchors:
                raise self.source.error(
                    key, f"*{event.anchor} refers to no finished &{event.anchor} above it."
                )
            value, size = self.anchors[event.anchor]
            self.grow(size, key)
            return value
        if event.ctag is not None:
            raise self.source.error(key, "YAML tags (!name) are not allowed. Write the plain value.")
        before = self.count
        self.grow(1, key)
        if isinstance(event, events.MappingStartEvent):
            value = self.mapping(key)
        elif isinstance(event, events.SequenceStartEvent):
            value = self.sequence(event, key)
        else:
            value = event.value if event.style or self.as_text else _scalar(event.value)
        if event.anchor:
            self.anchors[event.anchor] = value, self.count - before
        return value

    def grow(self, size: int, key: Key) -> None:
        self.count += size
        if self.count > limits.YAML_VALUES:
            raise self.source.error(
                key, f"the file expands to over {limits.YAML_VALUES:,} values. Use fewer aliases, or a range."
            )

    def mapping(self, key: Key) -> dict[str, Any]:
        mapping: dict[str, Any] = {}
        while not isinstance(event := next(self.events), events.MappingEndEvent):
            if not isinstance(event, events.ScalarEvent):
                raise self.source.error(key, "a key must be a plain name.")
            name, start = event.value.strip(), event.start_mark.index
            if mapping:
                self.refuse_cut_value(mapping, key, start)
            first = self.source.lines.get((*key, name))
            self.source.lines[*key, name] = event.start_mark.line + 1
            if name in mapping:
                raise self.source.error((*key, name), f"is repeated (first on line {first}). Keep one.")
            mapping[name] = self.value(next(self.events), (*key, name))
            if mapping[name] is None and (pair := re.fullmatch(r"(\w+) *[:=] *(\S.*)", name)):
                raise self.source.error(
                    (*key, pair[1]), f"needs a colon and a space. Write {pair[1]}: {pair[2]}."
                )
        merged = mapping.pop("<<", {})
        if not isinstance(merged, dict):
            raise self.source.error((*key, "<<"), "merges one mapping, as in <<: *name.")
        return merged | mapping

    def refuse_cut_value(self, mapping: dict[str, Any], key: Key, start: int) -> None:
        """Inside {...}, a comma ends the value, and what follows it would be the key that begins at `start`."""
        name, value = next(reversed(mapping.items()))
        before = self.text[self.text.rfind("\n", 0, start) + 1 : start]
        if not before.rstrip().endswith(","):
            return
        if (
            isinstance(value, str)
            and value.count("(") > value.count(")")
            and before.rstrip(", ").endswith(value)
        ):
            raise self.source.error(
                (*key, name),
                f'inside {{...}}, a comma ends the formula. Put it in quotes: {name}: "{value}, ...)".',
            )
        if (left := re.search(r"\d[\d.]*,$", before)) and (right := _DIGITS.match(self.text, start)):
            raise self.source.error((*key, name), explain_comma(left[0] + right[0]))

    def sequence(self, start: Any, key: Key) -> list[Any]:
        items: list[Any] = []
        while not isinstance(event := next(self.events), events.SequenceEndEvent):
            items.append(self.value(event, (*key, len(items))))
        if start.flow_style and all(isinstance(item, int | float) for item in items):
            # [1,2,3] is three numbers, but [0,5, 1,5] and [0,01] can only be decimal commas.
            text = re.sub(r"#.*", "", self.text[start.start_mark.index : event.end_mark.index])
            number = re.search(r"[\d.]+,0\d[\d,.]*(?<!,)", text)
            if re.search(r", +\S", text):
                number = number or re.search(r"[\d.]+,\d[\d,.]*(?<!,)", text)
            if number:
                raise self.source.error(
                    key, f"{explain_comma(number[0])} Put a space after a comma that separates values."
                )
        return items


def _scalar(text: str) -> Any:
    if text.lower() in _WORDS:
        return _WORDS[text.lower()]
    if re.fullmatch(r"[-+]?[0-9]{1,18}", text):
        return int(text)
    if re.fullmatch(r"[-+]?([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][-+]?[0-9]+)?", text):
        return float(text)
    return text
