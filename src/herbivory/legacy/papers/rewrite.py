"""Write the text that replaces a paper file of release 1.0: today's file, with the user's edits and comments.

`merge.py` gives the data, but to dump that as YAML would lose the layout and the comments of today's file. So
today's text is cut into *entries*. An entry is a key at the top level, or one item of a long section, such as
one claim. An entry that the merge has not changed keeps its text, and only the others are dumped. The
comments that the user has added are put above the entries that they belonged to.
"""

import io
import json
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML

from herbivory.io.atomic import write_text
from herbivory.io.document import Key, Source, read_yaml
from herbivory.io.text import read_text
from herbivory.legacy.papers.merge import (
    find_current_file,
    find_released_file,
    is_of_release_1_0,
    merge_paper,
)
from herbivory.model.load import yaml_files

# Each item of these sections is an entry of its own.
_SECTIONS = ("analysis", "runs", "figures", "quantities", "claims")
# The lines of a dumped entry may be so long that no text is folded.
_LINE_WIDTH = 1000
# In YAML, &name is an anchor that names a value, and *name is an alias that refers to that value.
_ANCHOR = re.compile(r"(?<=\s)&(\w+)")
_ALIAS = re.compile(r"(?<=[\s\[,])\*(\w+)")
_COMMENT_SIGN = re.compile(r"(?:^|\s)#")
# The key under which the comments above the first entry are kept.
_TOP_OF_FILE: Key = ()


def upgrade_paper_text(path: Path) -> str | None:
    """Return the text that takes the place of a paper file of release 1.0, or None for any other file."""
    edited, edited_source = read_yaml(path)
    if not is_of_release_1_0(path, edited):
        return None

    current_file = find_current_file(path.stem)
    current, current_source = read_yaml(current_file)
    current_entries = _list_entries(current)
    wanted_entries = _list_entries(merge_paper(path.stem, edited))
    head, texts = _cut_into_entries(read_text(current_file), list(current_entries), current_source)
    reusable = _find_reusable_entries(texts, current_entries, wanted_entries)
    users_comments = _find_users_comments(path, edited, edited_source)

    parts = [f"{comment}\n" for comment in users_comments.pop(_TOP_OF_FILE, [])]
    parts.append(head)
    for key, value in wanted_entries.items():
        indent = "  " * (len(key) - 1)
        comments = users_comments.pop(key, [])
        if key in reusable:
            text = texts[key]
        else:
            text = _dump_entry(key, value, indent)
            comments += _find_comments(texts.get(key, ""), current)
        parts += [f"{indent}{comment}\n" for comment in comments]
        parts.append(text)
    # The comments on entries that no longer exist go to the end.
    for comments in users_comments.values():
        parts += [f"{comment}\n" for comment in comments]
    return "".join(parts)


def write_upgraded_papers(study: Path, folder: Path) -> dict[str, Path]:
    """Write an upgraded copy of each of a study's paper files of release 1.0 into `folder`, for its archive.

    A file of release 1.0 can be read only by merging it with the file that is shipped today. An archive has
    just one config/papers/<id>.yaml, so it cannot hold both, and gets the result of the merge.

    Returns:
        The paths of the copies and of their Python, by their names in the archive.
    """
    files = {}
    for paper in yaml_files(study / "config" / "papers"):
        text = upgrade_paper_text(paper)
        if text is not None:
            write_text(folder / paper.name, text)
            files[f"config/papers/{paper.name}"] = folder / paper.name
            files[f"config/papers/{paper.stem}.py"] = find_current_file(paper.stem).with_suffix(".py")
    return files


def _list_entries(data: Mapping[str, Any]) -> dict[Key, Any]:
    """Return the value of each entry in the file's order. A section's heading is an entry of None."""
    entries: dict[Key, Any] = {}
    for name, value in data.items():
        if name in _SECTIONS and isinstance(value, Mapping):
            entries[(name,)] = None
            for item, item_value in value.items():
                entries[name, item] = item_value
        else:
            entries[(name,)] = value
    return entries


def _cut_into_entries(text: str, keys: list[Key], source: Source) -> tuple[str, dict[Key, str]]:
    """Return the text before the first entry, and for each entry the lines from its key to the next entry."""
    lines = text.splitlines(keepends=True)
    starts = [source.lines[key] - 1 for key in keys]
    ends = [*starts[1:], len(lines)]
    texts = {key: "".join(lines[start:end]) for key, start, end in zip(keys, starts, ends, strict=True)}
    return "".join(lines[: starts[0]]), texts


def _find_reusable_entries(
    texts: dict[Key, str], current: dict[Key, Any], wanted: dict[Key, Any]
) -> set[Key]:
    """Return the entries whose text in today's file can be kept.

    An entry that is dumped or dropped loses its anchors, so the later entries that refer to them are dumped
    too.
    """
    reusable = set()
    lost_anchors: set[str] = set()
    for key, text in texts.items():
        is_unchanged = key in wanted and wanted[key] == current[key]
        if is_unchanged and lost_anchors.isdisjoint(_ALIAS.findall(text)):
            reusable.add(key)
        else:
            lost_anchors.update(_ANCHOR.findall(text))
    return reusable


def _find_users_comments(path: Path, edited: Mapping[str, Any], source: Source) -> dict[Key, list[str]]:
    """Return the comments that the user has added to the file, by the entry that they are about."""
    released_file = find_released_file(path.stem)
    released, _ = read_yaml(released_file)
    released_comments = _find_comments(read_text(released_file), released)
    entry_at_line = {source.lines[key]: key for key in _list_entries(edited) if key in source.lines}
    lines_with_keys = sorted(number for key, number in source.lines.items() if key)

    comments: dict[Key, list[str]] = {}
    for number, line in enumerate(read_text(path).split("\n"), start=1):
        entry = _TOP_OF_FILE
        if number >= min(entry_at_line):
            # A comment on a line of its own is about the next key, and any other is about its own line.
            subject = number
            if line.lstrip().startswith("#"):
                subject = next((later for later in lines_with_keys if later > number), number)
            entry = entry_at_line[max(start for start in entry_at_line if start <= subject)]
        added = [comment for comment in _find_comments(line, edited) if comment not in released_comments]
        comments.setdefault(entry, []).extend(added)
    return comments


def _find_comments(text: str, data: Any) -> list[str]:
    """Return the comments in some lines of a YAML file, each from its # to the end of its line.

    A # within a quoted text starts no comment. It is recognised by the fact that what follows it, up to the
    next quotation mark, also occurs in `data`, which is the content of the whole file.
    """
    all_values = json.dumps(data, ensure_ascii=False)
    comments = []
    for line in text.split("\n"):
        stands_alone = line.lstrip().startswith("#")
        for sign in _COMMENT_SIGN.finditer(line):
            candidate = line[sign.end() - 1 :].rstrip()
            up_to_quote = re.split("[\"']", candidate)[0]
            if stands_alone or up_to_quote not in all_values:
                comments.append(candidate)
                break
    return comments


def _dump_entry(key: Key, value: Any, indent: str) -> str:
    """Return the YAML text of one entry."""
    name = key[-1]
    if value is None:
        return f"{indent}{name}:\n"
    yaml = YAML(typ="safe", pure=True)
    yaml.width = _LINE_WIDTH
    yaml.sort_base_mapping_type_on_output = False  # type: ignore[assignment]
    # With None, the innermost lists and mappings are each written on one line. A plain value needs False, or
    # the entry itself would be put into braces.
    yaml.default_flow_style = None if isinstance(value, dict | list) else False
    # In a copy through JSON no object is shared, so the dump gets no anchors of its own.
    unshared = json.loads(json.dumps(value))
    text = io.StringIO()
    yaml.dump({name: unshared}, text)
    return "".join(indent + line for line in text.getvalue().splitlines(keepends=True))
