"""Find out which modules a module of ours imports, without running it.

Two caches must notice every edit of the code behind a result. The key of a compiled module covers the modules
that numba compiles into it (`compiling/cache.py`), and the key of a workflow's job covers all the code that
the job can reach (`workflow/plan/fingerprint.py`). Both follow the imports with `follow_imports`.

The source is searched with regular expressions, because parsing it would delay each new plan by half a
second. That is enough since our files are formatted alike and use only absolute imports. A test compares the
result with that of Python's parser for every file of the package.
"""

import functools
import re
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from herbivory.io.project import PACKAGE

# Each pattern starts with a literal character, which makes the search several times as fast as "^" would.
# Only an alias or a comment may follow a plain import, so that a line of a docstring is not taken for one.
_PLAIN_IMPORT = re.compile(r"\n(?P<indent> *)import (?P<module>[\w.]+)(?: as \w+)? *(?=[#\n])")
_FROM_IMPORT = re.compile(r"\n(?P<indent> *)from (?P<module>[\w.]+) import (?P<names>\([^)]*\)|[\w, ]+)")
_MODULE_IN_STRING = re.compile(r'"(herbivory[\w.]*\.\w+)"')


class Dependencies(NamedTuple):
    """All the code that some modules depend on.

    Attributes:
        files: The source file of each of our modules by its name, including those asked about.
        packages: The top-level names of all other packages, including those of the standard library.
    """

    files: dict[str, Path]
    packages: set[str]


def follow_imports(modules: Iterable[str], *, lazy: bool) -> Dependencies:
    """Return what these modules import, what those import in turn, and so on to the edge of our package.

    Args:
        modules: The full names of the modules to start from. They need not be ours.
        lazy: Whether to follow lazy imports too, as in `find_imports`.
    """
    files = {}
    seen = set(modules)
    waiting = list(seen)
    while waiting:
        module = waiting.pop()
        path = _find_source(module)
        if path is None:
            continue
        files[module] = path
        unseen = find_imports(path, lazy=lazy) - seen
        seen |= unseen
        waiting += unseen
    packages = {name.partition(".")[0] for name in seen} - {"herbivory"}
    return Dependencies(dict(sorted(files.items())), packages)


@functools.cache
def find_imports(path: Path, *, lazy: bool) -> frozenset[str]:
    """Return the names that one of our source files imports.

    The statement `from a import b` gives both "a" and "a.b", since its text does not tell whether b is a
    module.

    Args:
        path: The source file.
        lazy: Whether to include the imports that may happen later or never. These are the indented ones, and
            those of our modules that are named in a string, as those are that
            `compiling.cache.compiled` loads.
    """
    text = "\n" + path.read_text(encoding="utf-8")
    found = set()
    for indent, module in _PLAIN_IMPORT.findall(text):
        if lazy or not indent:
            found.add(module)
    for indent, module, names in _FROM_IMPORT.findall(text):
        if lazy or not indent:
            found.add(module)
            # An entry is either "name" or "name as alias".
            entries = [entry.split() for entry in names.strip("()").split(",")]
            found.update(f"{module}.{words[0]}" for words in entries if words)
    if lazy:
        found.update(_MODULE_IN_STRING.findall(text))
    return frozenset(found)


@functools.cache
def _find_source(name: str) -> Path | None:
    """Return the source file of one of our modules or subpackages, or None for any other name.

    The top `__init__.py` counts as none. It imports every public function, so to follow it would make a
    module that uses one of them depend on all of them.
    """
    package, *parts = name.split(".")
    if package != "herbivory" or not parts:
        return None
    stem = PACKAGE.joinpath(*parts)
    for path in (stem.with_suffix(".py"), stem / "__init__.py"):
        if path.is_file():
            return path
    return None
