"""Write the merge of a paper file of release 1.0: today's text, with the user's edits and comments."""

import io
import json
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML

from herbivory.io.document import Key, Source, read_yaml
from herbivory.io.text import read_text
from herbivory.legacy.papers.merge import is_of_release_1_0, merged, released_file, shipped_file

_SECTIONS = ("analysis", "runs", "figures", "quantities", "claims")  # these are rewritten entry by entry
_WIDTH = 1000  # no text is folded


def upgraded_text(path: Path) -> str:
    """What takes the place of a paper file of release 1.0. It is empty for any other file."""
    theirs, source = read_yaml(path)
    return _rewritten(path, theirs, source) if is_of_release_1_0(path, theirs) else ""


def _rewritten(path: Path, theirs: Mapping[str, Any], source: Source) -> str:
    shipped = shipped_file(path.stem)
    ours, our_source = read_yaml(shipped)
    wanted, present = dict(_entries(merged(path.stem, theirs))), dict(_entries(ours))
    head, blocks = _blocks(read_text(shipped), list(present), our_source)

    # An entry that is written anew loses its anchors, so those that refer to them are written anew too.
    stale = {key for key in present if key not in wanted or wanted[key] != present[key]}
    lost_anchors: set[str] = set()
    for key, block in blocks.items():
        if key in stale or lost_anchors & set(re.findall(r"(?<=[\s\[,])\*(\w+)", block)):
            stale.add(key)
            lost_anchors |= set(re.findall(r"(?<=\s)&(\w+)", block))

    comments = _own_comments(path, theirs, source)
    parts = [*(f"{comment}\n" for comment in comments.pop((), [])), head]
    for key, value in wanted.items():
        indent = "  " * (len(key) - 1)
        is_kept = key in blocks and key not in stale
        above = comments.pop(key, []) + ([] if is_kept else _comments_in(blocks.get(key, ""), ours))
        parts += [f"{indent}{comment}\n" for comment in above]
        parts.append(blocks[key] if is_kept else _dumped(key, value, indent))
    parts += [f"{comment}\n" for left in comments.values() for comment in left]
    return "".join(parts)


def _entries(data: Mapping[str, Any]) -> Iterator[tuple[Key, Any]]:
    """A section's heading has the value None."""
    for name, value in data.items():
        if name in _SECTIONS and isinstance(value, Mapping):
            yield (name,), None
            yield from (((name, entry), each) for entry, each in value.items())
        else:
            yield (name,), value


def _blocks(text: str, keys: list[Key], source: Source) -> tuple[str, dict[Key, str]]:
    """What comes before the first key, and the lines from each key to the next."""
    lines = text.splitlines(keepends=True)
    starts = [source.lines[key] - 1 for key in keys]
    ends = [*starts[1:], len(lines)]
    blocks = {key: "".join(lines[start:end]) for key, start, end in zip(keys, starts, ends, strict=True)}
    return "".join(lines[: starts[0]]), blocks


def _own_comments(path: Path, theirs: Mapping[str, Any], source: Source) -> dict[Key, list[str]]:
    """Those that release 1.0 did not have, by the entry that they are in or above."""
    released = released_file(path.stem)
    shipped = _comments_in(read_text(released), read_yaml(released)[0])
    starts = {source.lines[key]: key for key, _ in _entries(theirs) if key in source.lines}
    every_start = sorted(source.lines[key] for key in source.lines if key)

    comments: dict[Key, list[str]] = {}
    for number, line in enumerate(read_text(path).split("\n"), 1):
        stands_alone = line.lstrip().startswith("#")
        about = next((start for start in every_start if start > number), number) if stands_alone else number
        key = starts[max(start for start in starts if start <= about)] if number >= min(starts) else ()
        comments.setdefault(key, []).extend(
            each for each in _comments_in(line, theirs) if each not in shipped
        )
    return comments


def _comments_in(text: str, data: Any) -> list[str]:
    """A # inside a quoted text starts none."""
    values = json.dumps(data, ensure_ascii=False)
    found = []
    for line in text.split("\n"):
        candidates = [line[mark.end() - 1 :].rstrip() for mark in re.finditer(r"(?:^|\s)#", line)]
        is_alone = line.lstrip().startswith("#")
        found += [each for each in candidates if is_alone or re.split("[\"']", each)[0] not in values][:1]
    return found


def _dumped(key: Key, value: Any, indent: str) -> str:
    if value is None:
        return f"{indent}{key[-1]}:\n"
    yaml, text = YAML(typ="safe", pure=True), io.StringIO()
    yaml.width = _WIDTH
    yaml.sort_base_mapping_type_on_output = False  # type: ignore[assignment]
    yaml.default_flow_style = None if isinstance(value, dict | list) else False
    yaml.dump({key[-1]: json.loads(json.dumps(value))}, text)  # a copy, in which nothing is shared
    return "".join(indent + line for line in text.getvalue().splitlines(keepends=True))
