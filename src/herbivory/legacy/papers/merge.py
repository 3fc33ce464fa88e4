"""Read a paper file of release 1.0 as today's, with the user's edits.

This is a three-way merge, as git makes it, but of data and not of lines. The three versions are called:

    released   the file as release 1.0 shipped it, which is the common ancestor;
    edited     the user's copy of that file;
    current    the file as it is shipped today.

Where the edited version differs from the released one, it wins. Everywhere else the current one does.
"""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from herbivory.errors import InputError
from herbivory.io.document import Source, read_yaml
from herbivory.io.project import template

PAPERS_OF_RELEASE_1_0 = ("sun2014", "sun2015", "lewis1994", "vaidya2008", "kaewpradit2005")
# No paper file of release 1.0 has any of these keys, and each has the key `analysis`.
_LATER_KEYS = {"model", "quantities", "from_python"}
# The keys of a claim that say what is computed for it.
_COMPUTING_KEYS = ("computed", "readings")
# This stands for the value of a key that a version lacks, so that a deletion is merged like any other edit.
_MISSING: Any = object()


def read_current(path: Path) -> tuple[Any, Source, Path]:
    """Read a paper file of any release.

    Returns:
        Its data in today's form, the line numbers of its keys, and the place where its Python would be.
    """
    data, source = read_yaml(path)
    if not is_of_release_1_0(path, data):
        return data, source, path.with_suffix(".py")
    return merge_paper(path.stem, data), source, find_current_file(path.stem).with_suffix(".py")


def is_of_release_1_0(path: Path, data: Any) -> bool:
    """Return whether a paper file with this path and this data is a copy of one that release 1.0 shipped."""
    if path.stem not in PAPERS_OF_RELEASE_1_0 or not isinstance(data, Mapping):
        return False
    return "analysis" in data and _LATER_KEYS.isdisjoint(data)


def find_released_file(id: str) -> Path:
    """Return the path of a paper's file as release 1.0 shipped it."""
    return Path(__file__).parent / "1.0" / f"{id}.yaml"


def find_current_file(id: str) -> Path:
    """Return the path of a paper's file as it is shipped today, which has its Python beside it."""
    path = template() / "config" / "papers" / f"{id}.yaml"
    if not path.with_suffix(".py").is_file():
        raise InputError(
            f"config/papers/{id}.yaml: is of release 1.0, and this copy of herbivory lacks today's {id}.py. "
            "Install the package, and run `herbivory upgrade`."
        )
    return path


def merge_paper(id: str, edited: Mapping[str, Any]) -> dict[str, Any]:
    """Return the data of today's file for this paper, with the edits in the user's file of release 1.0.

    The user's data has not been checked yet. Whatever has the wrong type is passed on, to be refused later.
    """
    released, _ = read_yaml(find_released_file(id))
    current, _ = read_yaml(find_current_file(id))

    # Other parts of today's file refer to the inputs under `analysis` by YAML aliases, and so share their
    # objects. Those inputs are merged first and in place, so that all these parts follow the edit.
    if isinstance(edited["analysis"], Mapping):
        inputs = _merge(released["analysis"], edited["analysis"], current["analysis"])
        _change_in_place(current["analysis"], inputs)
    result = dict(_merge(released, edited, current))

    claims = result.get("claims")
    figures = result.get("figures") or {}
    if not isinstance(claims, Mapping) or not isinstance(figures, Mapping):
        return result
    edited_claims = edited.get("claims") or {}
    result["claims"] = {}
    for name, claim in claims.items():
        # Today's other keys of a claim would not fit a computation that the user has changed.
        if _computation_differs(released["claims"].get(name), edited_claims.get(name)):
            claim = edited_claims[name]
        elif isinstance(claim, Mapping):
            claim = _drop_reference_to_missing_figure(claim, "figure", figures)
        result["claims"][name] = claim
    return _drop_reference_to_missing_figure(result, "cover", figures)


def _merge(released: Any, edited: Any, current: Any) -> Any:
    """Merge three versions of one value. Mappings are merged key by key, and lists gain today's new items."""
    if edited == released:
        return current

    versions = (released, edited, current)
    # A mapping that is today as it was released is taken whole from the user, with its order of keys.
    if all(isinstance(version, Mapping) for version in versions) and current != released:
        merged = {}
        for key in {**current, **edited}:
            value = _merge(released.get(key, _MISSING), edited.get(key, _MISSING), current.get(key, _MISSING))
            if value is not _MISSING:
                merged[key] = value
        return merged
    if all(isinstance(version, list) for version in versions):
        added_since = [item for item in current if item not in released and item not in edited]
        return edited + added_since
    return edited


def _change_in_place(target: Any, wanted: Any) -> None:
    """Make a list or a mapping equal to `wanted`, but keep the list and mapping objects within it."""
    if isinstance(target, list):
        target[:] = wanted
        return
    for key in target.keys() - wanted.keys():
        del target[key]
    for key, value in wanted.items():
        if isinstance(value, dict | list) and type(target.get(key)) is type(value):
            _change_in_place(target[key], value)
        else:
            target[key] = value


def _computation_differs(released: Any, edited: Any) -> bool:
    """Return whether the user has changed what is computed for a claim that both versions have."""
    if not isinstance(released, Mapping) or not isinstance(edited, Mapping):
        return False
    return any(released.get(key) != edited.get(key) for key in _COMPUTING_KEYS)


def _drop_reference_to_missing_figure(
    entry: Mapping[str, Any], key: str, figures: Mapping[str, Any]
) -> dict[str, Any]:
    """Return a copy of `entry` that lacks `key` if this names a figure which the user has deleted."""
    copy = dict(entry)
    if key in copy and str(copy[key]) not in figures:
        del copy[key]
    return copy
