"""Find, read and check a model file."""

import functools
import os
import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias

from herbivory import limits
from herbivory.errors import InputError, suggest
from herbivory.files.document import Key, Source, read_yaml
from herbivory.files.text import read_text
from herbivory.model.expansion import expand
from herbivory.model.formula import FUNCTIONS, MOVEMENT, OPERATORS, Node, movement_order
from herbivory.model.model import Model
from herbivory.model.names import declared, spelt_out
from herbivory.model.parser import NAME, parse
from herbivory.model.schema import ModelFile, variable_of

ModelLike: TypeAlias = Model | str | os.PathLike[str] | Mapping[str, Any]

BUILTIN = Path(__file__).parent / "builtin"
_RESERVED = {"t", "pi", "noise", "time", "regime", "reason", *FUNCTIONS, *MOVEMENT, *OPERATORS}


def load_model(model: ModelLike) -> Model:
    """Read a model, and check it.

    Args:
        model: A built-in id such as "sun2014", the name of a file in config/models, a path, or a dict with the
            keys of a model file: equations, parameters, definitions, initial, nonnegative, labels and units.

    Returns:
        A Model, which every other function takes in place of its name.

    Raises:
        InputError: The model has a mistake. The message names the key and the fix.

    Example:
        >>> import herbivory as hb
        >>> model = hb.load_model({"parameters": {"r": 0.5}, "equations": {"N": "r*N*(1 - N(t - 2))"}})
        >>> model.variables, model.parameters
        (('N',), {'r': 0.5})
    """
    if isinstance(model, Model):
        return model
    if isinstance(model, Mapping):
        return build_model(model, Source(prefix=("model",)), "model")
    return read_model(find_model(str(model)))


def read_model(path: Path) -> Model:
    return _read_model(path, read_text(path))


@functools.lru_cache(maxsize=32)
def _read_model(path: Path, text: str) -> Model:
    """Remembered by its text: parsing takes longer than a short run."""
    return build_model(*read_yaml(path), path.stem)


def yaml_files(folder: Path) -> list[Path]:
    files = (path for path in folder.glob("*") if path.suffix.lower() in (".yaml", ".yml"))
    return sorted(path for path in files if not path.name.startswith("."))


def find_model(reference: str, beside: Path | None = None) -> Path:
    """The file that `reference` names. `beside` is the folder of the file in which it stands, if any."""
    folders = [Path("config/models")]
    if beside is not None:
        folders.append(Path(os.path.normpath(beside / ".." / "models")))
    builtin = {path.stem: path for path in yaml_files(BUILTIN)}
    own = {path.stem: path for folder in folders for path in yaml_files(folder)}
    if reference in builtin and reference in own:
        raise InputError(f"{own[reference]} has the name of a built-in model. Rename the file.")
    if reference in (named := builtin | own):
        return named[reference]
    for folder in (beside or Path(), Path(), *folders):
        if os.path.isfile(folder / reference):  # noqa: PTH113  (Path.is_file raises on an overlong name)
            return folder / reference
    raise InputError(f"there is no model or file '{reference}'. {suggest(reference, named)}")


def build_model(data: Any, source: Source, name: str) -> Model:
    file = ModelFile.check(data, source)
    source = replace(source, lines=source.lines | _lines_by_variable(source))
    _check_names(file, source)
    file = _with_declared_spellings(file, source).model_copy(update={"name": file.name or name})
    for parameter, text in file.parameters.items():
        with source.at("parameters", parameter):
            parse(text, file.parameters)
    model = Model(file, *_equations(file, source), source)
    if len(model.variables) > limits.VARIABLES or len(model.delays) > limits.DELAYS:
        raise source.error(
            ("equations",),
            f"the limit is {limits.VARIABLES} variables and {limits.DELAYS} delays. Use fewer.",
        )
    with source.at("parameters"):
        values = model.values()
    model.check_values(values, source.under("parameters"))
    for variable, text in file.initial.items():
        with source.at("initial", variable):
            parse(text, start_names(model))
    return model


def start_names(model: Model) -> list[str]:
    """What a formula for the initial state may use."""
    return [*model.file.parameters, "x", "noise", *(f"{variable}_eq" for variable in model.variables)]


def _lines_by_variable(source: Source) -> dict[Key, int]:
    section = (*source.prefix, "equations")
    return {
        (*section, variable_of(key[-1])): line for key, line in source.lines.items() if key[:-1] == section
    }


def _check_names(file: ModelFile, source: Source) -> None:
    seen: dict[str, str] = {}
    for section in ("equations", "parameters", "definitions"):
        for name in getattr(file, section):
            plain = spelt_out(name)
            if not re.fullmatch(NAME, name) or not re.fullmatch(NAME, plain) or len(name) > 60:
                problem = "is not a name. Use up to 60 letters, digits and _, starting with a letter."
            elif plain in _RESERVED or plain.endswith("_eq") or plain.startswith("solver_"):
                problem = "already has a meaning in formulas or results. Choose another name."
            elif plain in seen:
                problem = f"is also listed under {seen[plain]}. Give each thing its own name."
            else:
                seen[plain] = section
                continue
            raise source.error((section, name), problem)


def _with_declared_spellings(file: ModelFile, source: Source) -> ModelFile:
    update: dict[str, Any] = {}
    anything = [*file.equations, *file.parameters, *file.definitions, "t", "x"]
    for section in ("initial", "labels", "units"):
        known, kind = (list(file.equations), "variable") if section == "initial" else (anything, "name")
        update[section] = {}
        for name, value in getattr(file, section).items():
            with source.at(section, name):
                update[section][declared("t" if name == "time" else name, known, kind)] = value
    with source.at("nonnegative"):
        update["nonnegative"] = [declared(name, file.equations, "variable") for name in file.nonnegative]
    return file.model_copy(update=update)


def _equations(file: ModelFile, source: Source) -> tuple[dict[str, Node], dict[str, Node]]:
    """The equations with their definitions written out, and all formulas as they were written."""
    delayable = [*file.equations, *file.definitions]
    known = [*delayable, *file.parameters, "t", "x"]
    sections = {name: section for section in ("definitions", "equations") for name in getattr(file, section)}
    trees = {}
    for name, section in sections.items():
        with source.at(section, name):
            trees[name] = parse(getattr(file, section)[name], known, delayable=delayable)
    written, definitions = dict(trees), {name: trees[name] for name in file.definitions}
    for name, section in sections.items():
        with source.at(section, name):
            trees[name] = expand(trees[name], definitions, file.equations, file.parameters)
            if movement_order(trees[name]) > 4:
                raise InputError(
                    "has a space derivative above fourth order. Nest fewer of grad, div and laplace."
                )
    return {name: trees[name] for name in file.equations}, written
