"""Read a paper file of release 1.0 as today's, with the user's edits.

Such a file relied on Python inside the package. It is merged as git would: what differs from the file that
release 1.0 shipped is laid over the one that is shipped now.
"""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from herbivory.errors import InputError
from herbivory.io.document import Source, read_yaml
from herbivory.io.project import template

SHIPPED = ("sun2014", "sun2015", "lewis1994", "vaidya2008", "kaewpradit2005")  # in the order of the report
_LATER_KEYS = {"model", "quantities", "from_python"}
_MISSING: Any = object()


def read_current(path: Path) -> tuple[Any, Source, Path]:
    """The data of any paper file, its lines, and the place of its Python."""
    data, source = read_yaml(path)
    if not is_of_release_1_0(path, data):
        return data, source, path.with_suffix(".py")
    return merged(path.stem, data), source, shipped_file(path.stem).with_suffix(".py")


def is_of_release_1_0(path: Path, data: Any) -> bool:
    """Each of those had the key `analysis`."""
    return (
        path.stem in SHIPPED
        and isinstance(data, Mapping)
        and "analysis" in data
        and not _LATER_KEYS & data.keys()
    )


def released_file(id: str) -> Path:
    return Path(__file__).parent / "1.0" / f"{id}.yaml"


def shipped_file(id: str) -> Path:
    path = template() / "config" / "papers" / f"{id}.yaml"
    if not path.with_suffix(".py").is_file():
        raise InputError(
            f"config/papers/{id}.yaml: is of release 1.0, and this copy of herbivory lacks today's {id}.py. "
            "Install the package, and run `herbivory upgrade`."
        )
    return path


def merged(id: str, theirs: Mapping[str, Any]) -> dict[str, Any]:
    base, ours = (read_yaml(path)[0] for path in (released_file(id), shipped_file(id)))
    if isinstance(theirs["analysis"], Mapping):
        _change_in_place(ours["analysis"], _merge(base["analysis"], theirs["analysis"], ours["analysis"]))
    result = dict(_merge(base, theirs, ours))

    claims, figures = result.get("claims"), result.get("figures") or {}
    if isinstance(claims, Mapping) and isinstance(figures, Mapping):
        result["claims"] = {
            name: _claim(base["claims"].get(name), (theirs.get("claims") or {}).get(name), claim, figures)
            for name, claim in claims.items()
        }
        result = _without_lost_figure(result, "cover", figures)
    return result


def _merge(base: Any, theirs: Any, ours: Any) -> Any:
    if theirs == base:
        return ours
    if (
        isinstance(theirs, Mapping)
        and isinstance(ours, Mapping)
        and isinstance(base, Mapping)
        and ours != base
    ):
        parts = {
            key: _merge(*(each.get(key, _MISSING) for each in (base, theirs, ours)))
            for key in {**ours, **theirs}
        }
        return {key: part for key, part in parts.items() if part is not _MISSING}
    if isinstance(theirs, list) and isinstance(ours, list) and isinstance(base, list):
        return theirs + [each for each in ours if each not in base and each not in theirs]
    return theirs


def _change_in_place(target: Any, wanted: Any) -> None:
    """So that all which refers to an input by a YAML alias follows the edit."""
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


def _claim(base: Any, theirs: Any, claim: Any, figures: Mapping[str, Any]) -> Any:
    """A claim whose computation the user has changed stays wholly theirs."""
    is_edited = isinstance(base, Mapping) and isinstance(theirs, Mapping)
    if is_edited and any(base.get(key) != theirs.get(key) for key in ("computed", "readings")):
        return theirs
    return _without_lost_figure(claim, "figure", figures) if isinstance(claim, Mapping) else claim


def _without_lost_figure(entry: Mapping[str, Any], key: str, figures: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in entry.items() if name != key or str(value) in figures}
