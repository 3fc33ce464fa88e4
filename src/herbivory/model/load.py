"""Find a model file, read it, and check it.

`load_model` is the way in. It finds the file and hands its content to `build_model`, which checks the keys
against `schema.py`, checks the declared names, reads the kernels and the tables, and has the formulas parsed
and written out. Every mistake is raised as an InputError that names the file, the line and the key.
"""

import functools
import os
import re
from collections.abc import Collection, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias

from herbivory.errors import InputError, suggest
from herbivory.io.document import Key, Source, read_yaml
from herbivory.io.mistakes import Mistakes
from herbivory.io.text import read_text
from herbivory.model import functions
from herbivory.model.equalities import refuse_fleeting_equalities
from herbivory.model.formula import MOVEMENT, POSITIONS
from herbivory.model.kernels import SpatialKernel
from herbivory.model.model import Model, write_out_formulas
from herbivory.model.names import declared, spelt_out
from herbivory.model.parser import NAME, parse
from herbivory.model.schema import ModelFile, variable_of
from herbivory.model.tables import as_table, with_rows

ModelLike: TypeAlias = Model | str | os.PathLike[str] | Mapping[str, Any]

BUILTIN = Path(__file__).parent / "builtin"

# The names that have a meaning in formulas or in results, besides those of the reserved functions.
_RESERVED = {"t", "pi", "noise", "time", "regime", "reason", *MOVEMENT}
_LONGEST_NAME = 60
_SECTIONS_THAT_DECLARE = ("equations", "parameters", "definitions", "outputs", "tables", "kernels")


def load_model(model: ModelLike) -> Model:
    """Read a model, and check it.

    Args:
        model: A built-in id such as "sun2014", the name of a file in config/models, a path, or a dict with
            the keys of a model file: equations, parameters, definitions, outputs, noise, tables, kernels,
            initial, nonnegative, labels and units.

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


def find_model(reference: str, beside: Path | None = None) -> Path:
    """Return the path of a model file.

    Args:
        reference: The name of a built-in model, the name of a file in a folder of models, or a path.
        beside: The folder of the file in which the reference stands, if any. A path may start from there, and
            the folder `models` next to it is searched as well as config/models.
    """
    folders = [Path("config/models")]
    if beside is not None:
        folders.append(Path(os.path.normpath(beside / ".." / "models")))
    builtin = {path.stem: path for path in yaml_files(BUILTIN)}
    own = {path.stem: path for folder in folders for path in yaml_files(folder)}
    if reference in builtin and reference in own:
        raise InputError(f"{own[reference]} has the name of a built-in model. Rename the file.")

    by_name = builtin | own
    if reference in by_name:
        return by_name[reference]
    for folder in (beside or Path(), Path(), *folders):
        if os.path.isfile(folder / reference):  # noqa: PTH113  (Path.is_file raises on an overlong name)
            return folder / reference
    raise InputError(f"there is no model or file '{reference}'. {suggest(reference, by_name)}")


def yaml_files(folder: Path) -> list[Path]:
    """Return the YAML files in a folder in sorted order, without hidden ones."""
    files = (path for path in folder.glob("*") if path.suffix.lower() in (".yaml", ".yml"))
    return sorted(path for path in files if not path.name.startswith("."))


def read_model(path: Path) -> Model:
    """Read and check a model file. The result is cached, since parsing takes longer than a short run."""
    text = read_text(path)
    if "tables" in text:  # The files of its tables may have changed even if its own text has not.
        return _build_from_file(path)
    return _build_once_for_each_text(path, text)


@functools.lru_cache(maxsize=32)
def _build_once_for_each_text(path: Path, text: str) -> Model:
    """Build the model. The text is passed only as part of the cache's key, so that an edit is noticed."""
    return _build_from_file(path)


def _build_from_file(path: Path) -> Model:
    data, source = read_yaml(path)
    return build_model(data, source, name=path.stem, folder=path.parent)


def build_model(data: Any, source: Source, name: str, folder: Path = Path()) -> Model:
    """Check the content of a model file, and make a model of it.

    Args:
        data: The keys of the file, as plain Python data.
        source: Where they were written, for messages.
        name: The model's name, unless the data give one.
        folder: Where the paths of its tables start from.
    """
    file = ModelFile.check(data, source)
    source = replace(source, lines=source.lines | _lines_by_variable(source))
    _check_declared_names(file, source)
    file = _with_declared_spellings(file, source)
    file = file.model_copy(update={"name": file.name or name})
    mistakes = Mistakes()
    for parameter, text in file.parameters.items():
        with mistakes.noting(), source.at("parameters", parameter):
            parse(text, file.parameters)
    mistakes.raise_any()

    model = Model(file, equations={}, written={}, source=source, kernels=_parse_kernels(file, source))
    model = _with_tables_read(model, folder)
    model = write_out_formulas(model, source)
    refuse_fleeting_equalities(model)

    for variable, text in file.initial.items():
        with mistakes.noting(), source.at("initial", variable):
            parse(text, start_names(model))
    mistakes.raise_any()
    return model


def start_names(model: Model) -> list[str]:
    """Return the names that a formula for the initial state may use.

    They are the parameters, the coordinates, `noise`, and for each variable N its equilibrium N_eq. Unlike y,
    the name x is listed even if the model declares it.
    """
    positions = [name for name in POSITIONS if name == "x" or not model.declares(name)]
    equilibria = [f"{variable}_eq" for variable in model.own_variables]
    return [*model.file.parameters, *positions, "noise", *equilibria]


def _lines_by_variable(source: Source) -> dict[Key, int]:
    """Return the line of each equation under its variable's name, even if its key is written as dN/dt."""
    section = (*source.prefix, "equations")
    return {
        (*section, variable_of(key[-1])): line for key, line in source.lines.items() if key[:-1] == section
    }


def _is_reserved(name: str) -> bool:
    return name in _RESERVED or functions.is_reserved(name)


def _check_declared_names(file: ModelFile, source: Source) -> None:
    """Refuse a name that is malformed, reserved or declared twice."""
    section_of: dict[str, str] = {}
    for section in _SECTIONS_THAT_DECLARE:
        for name in getattr(file, section) or ():
            key = (section, name)
            plain = spelt_out(name)
            if not re.fullmatch(NAME, name) or not re.fullmatch(NAME, plain) or len(name) > _LONGEST_NAME:
                raise source.error(
                    key,
                    f"is not a name. Use up to {_LONGEST_NAME} letters, digits and _, "
                    "starting with a letter.",
                )
            # N_eq is the equilibrium of N, and results name a solver's notes solver_step and the like.
            if _is_reserved(plain) or plain.endswith("_eq") or plain.startswith("solver_"):
                raise source.error(key, "already has a meaning in formulas or results. Choose another name.")
            if plain in section_of:
                raise source.error(
                    key, f"is also listed under {section_of[plain]}. Give each thing its own name."
                )
            section_of[plain] = section


def _with_declared_spellings(file: ModelFile, source: Source) -> ModelFile:
    """Check the sections that refer to declared names, and spell each name as it was declared."""

    def respell(section: str, known: Collection[str], kind: str) -> dict[str, Any]:
        entries = {}
        for name, value in getattr(file, section).items():
            # A label or a unit of t may be given under the key `time`.
            meant = "t" if name == "time" and section != "noise" else name
            with source.at(section, name):
                entries[declared(meant, known, kind)] = value
        return entries

    all_names = [
        *file.equations,
        *file.parameters,
        *file.definitions,
        *(file.outputs or ()),
        *(file.tables or ()),
        "t",
        *POSITIONS,
    ]
    update: dict[str, Any] = {
        "initial": respell("initial", file.equations, "variable"),
        "labels": respell("labels", all_names, "name"),
        "units": respell("units", all_names, "name"),
    }
    if file.noise:
        update["noise"] = respell("noise", file.equations, "variable")
    with source.at("nonnegative"):
        update["nonnegative"] = [declared(name, file.equations, "variable") for name in file.nonnegative]
    return file.model_copy(update=update)


def _parse_kernels(file: ModelFile, source: Source) -> dict[str, SpatialKernel]:
    kernels = {}
    for name, entry in (file.kernels or {}).items():
        with source.at("kernels", name, "of"):
            if not re.fullmatch(NAME, entry.of) or _is_reserved(spelt_out(entry.of)):
                raise InputError("is not a free name. Write `of: z`.")
            if spelt_out(entry.of) in map(spelt_out, file.parameters):
                raise InputError(f"{entry.of} is also a parameter. Give the distance another name.")
        with source.at("kernels", name, "formula"):
            kernels[name] = SpatialKernel(entry.of, parse(entry.formula, [entry.of, *file.parameters]))
    return kernels


def _with_tables_read(model: Model, folder: Path) -> Model:
    """Return the model with the rows of each table in its `file`, and with the paths that they came from."""
    entries = {}
    paths = []
    for name, entry in (model.file.tables or {}).items():
        if entry.rows is None:
            paths.append(folder / str(entry.file))
        with model.source.at("tables", name):
            entries[name] = with_rows(entry, folder)
            as_table(name, entries[name])  # This checks the rows while a mistake can be blamed on their key.
    file = model.file.model_copy(update={"tables": entries or None})
    return replace(model, file=file, table_files=tuple(paths))
