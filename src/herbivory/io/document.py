"""Read a YAML file as plain data, and remember the line of every key.

`read_yaml` returns dicts, lists, texts and numbers, together with a `Source`. The source is passed along
wherever the data is checked, first of all to `schema.py`, so that any message can name the file and the line.

The data is built here from the events of ruamel's parser, and not by its loader. In that way no tag can
construct an object, and aliases that would expand to a huge document are counted before they are ever
expanded. It also lets us catch slips that are valid YAML but mean something else, such as a decimal comma
inside brackets.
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
from herbivory.errors import InputError, SeveralMistakes
from herbivory.io.numbers import explain_comma
from herbivory.io.text import read_text

# The way from the top of a file to a value, by names and list indexes, such as ("jumps", 0, "add").
Key = tuple[str | int, ...]

# These words have a meaning if they stand without quotes, in any case. Others, such as "no", stay text.
_SPECIAL_WORDS = {"": None, "~": None, "null": None, "true": True, "false": False}

# An integer with more digits might not fit into 64 bits, and is read as a float.
_INTEGER = re.compile(r"[-+]?[0-9]{1,18}")
_FLOAT = re.compile(r"[-+]?([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][-+]?[0-9]+)?")

_LINE_INDENTED_WITH_TAB = re.compile(r"^ *\t[ \t]*[^\s#]", re.MULTILINE)
_TRAILING_BLANKS = re.compile(r"[ \t]+$", re.MULTILINE)

# YAML reads `m:0.4` and `m = 0.4` as a key without a value.
_KEY_WITH_VALUE = re.compile(r"(?P<name>\w+) *[:=] *(?P<value>\S.*)")

# These are the two halves of a number that a comma has cut in a mapping, as in {seed: 2,000,000}.
_DIGITS_BEFORE_COMMA = re.compile(r"\d[\d.]*,$")
_DIGITS_AFTER_COMMA = re.compile(r"\d+(?:,\d{3})*(?:\.\d+)?")

# These find digits on both sides of a comma in a list. The first needs a zero and a digit after the comma.
_COMMA_BEFORE_LEADING_ZERO = re.compile(r"[\d.]+,0\d[\d,.]*(?<!,)")
_COMMA_BETWEEN_DIGITS = re.compile(r"[\d.]+,\d[\d,.]*(?<!,)")


@dataclass(frozen=True)
class Source:
    """A place in the input, from which errors are made that name the file, the line and the key.

    `Source()` stands for data without a file, such as the arguments of a function. Its errors name only keys.

    Attributes:
        name: The path of the file.
        lines: The line of each key in the file, counted from 1.
        prefix: The key of this place. The keys that the methods take continue from it.
    """

    name: str = ""
    lines: dict[Key, int] = field(default_factory=dict)
    prefix: Key = ()

    def under(self, *key: str | int) -> "Source":
        """Return the place of a key below this one."""
        return replace(self, prefix=self.prefix + key)

    def error(self, key: Key, message: str) -> InputError:
        """Return an error such as "sweep.yaml:3: time.end: must be positive.", for the caller to raise.

        Args:
            key: The key below this place that is at fault, or () for this place itself.
            message: What is wrong and what to do, phrased to follow the key.
        """
        full_key = self.prefix + key
        line = self._find_line(full_key)
        place = self.name if line is None else f"{self.name}:{line}"
        dotted_key = ".".join(map(str, full_key))
        return InputError(": ".join(part for part in (place, dotted_key, message) if part))

    @contextmanager
    def at(self, *key: str | int) -> Iterator[None]:
        """Put the place of a key before the message of any `InputError` that the block raises."""
        try:
            yield
        except SeveralMistakes as error:
            raise SeveralMistakes(*(str(self.error(key, message)) for message in error.messages)) from None
        except InputError as error:
            raise self.error(key, str(error)) from None

    def _find_line(self, key: Key) -> int | None:
        """Return the line of a key or, if it is not in the file, of the nearest key above it that is."""
        for length in range(len(key), -1, -1):
            if key[:length] in self.lines:
                return self.lines[key[:length]]
        return None


def read_yaml(path: Path, *, empty: Any = None, as_text: bool = False) -> tuple[Any, Source]:
    """Read a file that holds one YAML document.

    Args:
        path: The file.
        empty: What a file without data stands for. If it is None, such a file is refused.
        as_text: Whether to leave every value as the text that was typed, and not convert numbers.

    Returns:
        The plain data, and its source.
    """
    text = read_text(path)
    tab = _LINE_INDENTED_WITH_TAB.search(text)
    if tab:
        line = text.count("\n", 0, tab.start()) + 1
        raise InputError(f"{path}:{line}: is indented with a tab. YAML needs spaces.")

    source = Source(str(path), lines={(): 1})
    try:
        builder = _DataBuilder(_TRAILING_BLANKS.sub("", text), source, as_text)
        documents = builder.read_documents()
    except MarkedYAMLError as error:
        # A bracket that is never closed is noticed much later, so the line where it opens helps more.
        # The parser calls what stands in [...] or {...} a flow sequence or a flow mapping.
        is_in_brackets = "flow" in (error.context or "")
        mark = error.context_mark if is_in_brackets else error.problem_mark
        raise InputError(
            f"{path}:{mark.line + 1}: is not valid YAML: {error.problem}. Check the indentation, the "
            "brackets and the space after each colon, and put text that has a colon, a comma or [...] in "
            "quotes."
        ) from None
    except YAMLError as error:
        raise InputError(f"{path}: is not a text file ({error}). Save it as UTF-8.") from None

    if len(documents) > 1:
        raise source.error((), "has several YAML documents. Keep one.")
    if documents:
        return documents[0], source
    if empty is None:
        raise source.error((), "is empty. See config/README.md.")
    return empty, source


class _DataBuilder:
    """Builds plain data from the parser's events by recursive descent, and fills in `source.lines`.

    Attributes:
        text: The text that is parsed. The events point into it.
        source: The source of the whole file.
        as_text: Whether every value stays text.
        events: The events that have not been read yet.
        anchors: For each anchor (&name) so far, its data and the number of values in that.
        value_count: The number of values so far, if every alias (*name) were written out.
    """

    def __init__(self, text: str, source: Source, as_text: bool) -> None:
        self.text = text
        self.source = source
        self.as_text = as_text
        self.events = iter(YAML(typ="safe", pure=True).parse(text))
        self.anchors: dict[str, tuple[Any, int]] = {}
        self.value_count = 0

    def read_documents(self) -> list[Any]:
        """Return the data of each document that is not empty."""
        documents = []
        for event in self.events:
            if isinstance(event, events.DocumentStartEvent):
                documents.append(self._read_value(next(self.events), key=()))
        return [document for document in documents if document is not None]

    def _read_value(self, event: Any, key: Key) -> Any:
        """Return the value of `key`, which starts with `event`. All its further events are consumed."""
        self.source.lines.setdefault(key, event.start_mark.line + 1)
        if len(key) > limits.YAML_DEPTH:
            raise self.source.error(key[:1], f"is nested over {limits.YAML_DEPTH} levels deep. Flatten it.")
        if isinstance(event, events.AliasEvent):
            return self._resolve_alias(event.anchor, key)
        if event.ctag is not None:  # This is ruamel's name for the tag of a value.
            raise self.source.error(key, "YAML tags (!name) are not allowed. Write the plain value.")

        count_before = self.value_count
        self._count_values(1, key)
        value: Any
        if isinstance(event, events.MappingStartEvent):
            value = self._read_mapping(key)
        elif isinstance(event, events.SequenceStartEvent):
            value = self._read_list(event, key)
        elif event.style or self.as_text:  # A scalar has a style if it is in quotes or is a block of text.
            value = event.value
        else:
            value = _convert_scalar(event.value)

        if event.anchor:
            self.anchors[event.anchor] = value, self.value_count - count_before
        return value

    def _resolve_alias(self, anchor: str, key: Key) -> Any:
        """Return the data of an anchor. It is not copied, but counts towards the limit as if it were."""
        if anchor not in self.anchors:
            raise self.source.error(key, f"*{anchor} refers to no finished &{anchor} above it.")
        value, size = self.anchors[anchor]
        self._count_values(size, key)
        return value

    def _count_values(self, count: int, key: Key) -> None:
        self.value_count += count
        if self.value_count > limits.YAML_VALUES:
            raise self.source.error(
                key,
                f"the file expands to over {limits.YAML_VALUES:,} values. Use fewer aliases, or a range.",
            )

    def _read_mapping(self, key: Key) -> dict[str, Any]:
        mapping: dict[str, Any] = {}
        for event in self.events:
            if isinstance(event, events.MappingEndEvent):
                break
            self._read_entry(event, mapping, key)

        # YAML's merge key brings in the entries of another mapping, which this one's own entries override.
        merged = mapping.pop("<<", {})
        if not isinstance(merged, dict):
            raise self.source.error((*key, "<<"), "merges one mapping, as in <<: *name.")
        return merged | mapping

    def _read_entry(self, name_event: Any, mapping: dict[str, Any], key: Key) -> None:
        """Add one name and its value to `mapping`, which is the value of `key`."""
        if not isinstance(name_event, events.ScalarEvent):
            raise self.source.error(key, "a key must be a plain name.")
        if mapping:
            self._refuse_value_cut_by_comma(mapping, key, next_start=name_event.start_mark.index)

        name = name_event.value.strip()
        entry_key = (*key, name)
        earlier_line = self.source.lines.get(entry_key)
        self.source.lines[entry_key] = name_event.start_mark.line + 1
        if name in mapping:
            raise self.source.error(entry_key, f"is repeated (first on line {earlier_line}). Keep one.")

        mapping[name] = self._read_value(next(self.events), entry_key)
        if mapping[name] is None:
            meant = _KEY_WITH_VALUE.fullmatch(name)
            if meant:
                raise self.source.error(
                    (*key, meant["name"]),
                    f"needs a colon and a space. Write {meant['name']}: {meant['value']}.",
                )

    def _refuse_value_cut_by_comma(self, mapping: dict[str, Any], key: Key, next_start: int) -> None:
        """Refuse {tau: 1,5} and {H: max(0, x)}, in which YAML takes what follows the comma for a new key.

        Args:
            mapping: The entries so far. The last one may have been cut.
            key: The key of the mapping.
            next_start: The position in the text at which the next key begins.
        """
        line_start = self.text.rfind("\n", 0, next_start) + 1
        before = self.text[line_start:next_start]
        if not before.rstrip().endswith(","):
            return

        name, value = next(reversed(mapping.items()))
        has_open_bracket = isinstance(value, str) and value.count("(") > value.count(")")
        if has_open_bracket and before.rstrip(", ").endswith(value):
            raise self.source.error(
                (*key, name),
                f'inside {{...}}, a comma ends the formula. Put it in quotes: {name}: "{value}, ...)".',
            )

        first_half = _DIGITS_BEFORE_COMMA.search(before)
        second_half = _DIGITS_AFTER_COMMA.match(self.text, next_start)
        if first_half and second_half:
            raise self.source.error((*key, name), explain_comma(first_half[0] + second_half[0]))

    def _read_list(self, start_event: Any, key: Key) -> list[Any]:
        items: list[Any] = []
        event = next(self.events)
        while not isinstance(event, events.SequenceEndEvent):
            items.append(self._read_value(event, (*key, len(items))))
            event = next(self.events)

        is_in_brackets = start_event.flow_style
        if is_in_brackets and all(isinstance(item, int | float) for item in items):
            self._refuse_comma_in_number(self.text[start_event.start_mark.index : event.end_mark.index], key)
        return items

    def _refuse_comma_in_number(self, list_text: str, key: Key) -> None:
        """Refuse a list of numbers in which a comma seems to mark decimals or thousands.

        [1,2,3] is three numbers. But in [0,01] the second would have a leading zero, and in [0,5, 1,5] the
        commas that separate values are evidently those with a space after them.
        """
        list_text = re.sub(r"#.*", "", list_text)
        number = _COMMA_BEFORE_LEADING_ZERO.search(list_text)
        has_spaced_comma = re.search(r", +\S", list_text)
        if not number and has_spaced_comma:
            number = _COMMA_BETWEEN_DIGITS.search(list_text)
        if number:
            raise self.source.error(
                key, f"{explain_comma(number[0])} Put a space after a comma that separates values."
            )


def _convert_scalar(text: str) -> Any:
    """Return what a text without quotes stands for: None, a truth value, a number, or just that text."""
    if text.lower() in _SPECIAL_WORDS:
        return _SPECIAL_WORDS[text.lower()]
    if _INTEGER.fullmatch(text):
        return int(text)
    if _FLOAT.fullmatch(text):
        return float(text)
    return text
