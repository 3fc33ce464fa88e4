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
from herbivory.io.document import Key, Source, read_yaml
from herbivory.io.text import read_text
from herbivory.model.expansion import Expander
from herbivory.model.formula import FUNCTIONS, MOVEMENT, OPERATORS, POSITIONS, movement_order
from herbivory.model.kernels import SpatialKernel
from herbivory.model.memories import Memories
from herbivory.model.model import Model
from herbivory.model.names import declared, spelt_out
from herbivory.model.parser import NAME, parse
from herbivory.model.schema import ModelFile, variable_of
from herbivory.model.tables import as_table, with_rows

ModelLike: TypeAlias = Model | str | os.PathLike[str] | Mapping[str, Any]

BUILTIN = Path(__file__).parent / "builtin"
_RESERVED = {"t", "pi", "noise", "time", "regime", "reason", *FUNCTIONS, *MOVEMENT, *OPERATORS}


def load_model(model: ModelLike) -> Model:
    """Read a model, and check it.

    Args:
        model: A built-in id such as "sun2014", the name of a file in config/models, a path, or a dict with the
            keys of a model file: equations, parameters, definitions, outputs, noise, tables, kernels, initial,
            nonnegative, labels and units.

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
    text = read_text(path)
    return (_read_model.__wrapped__ if "tables" in text else _read_model)(
        path, text
    )  # those may have changed


@functools.lru_cache(maxsize=32)
def _read_model(path: Path, text: str) -> Model:
    """Remembered by its text: parsing takes longer than a short run."""
    return build_model(*read_yaml(path), path.stem, path.parent)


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


def build_model(data: Any, source: Source, name: str, folder: Path = Path()) -> Model:
    """The files of its tables are sought in `folder`."""
    file = ModelFile.check(data, source)
    source = replace(source, lines=source.lines | _lines_by_variable(source))
    _check_names(file, source)
    file = _with_declared_spellings(file, source).model_copy(update={"name": file.name or name})
    for parameter, text in file.parameters.items():
        with source.at("parameters", parameter):
            parse(text, file.parameters)
    model = _with_formulas(_with_tables(Model(file, {}, {}, source, kernels=_kernels(file, source)), folder))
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
    positions = [name for name in POSITIONS if name == "x" or not model.declares(name)]
    return [
        *model.file.parameters,
        *positions,
        "noise",
        *(f"{variable}_eq" for variable in model.own_variables),
    ]


def _lines_by_variable(source: Source) -> dict[Key, int]:
    section = (*source.prefix, "equations")
    return {
        (*section, variable_of(key[-1])): line for key, line in source.lines.items() if key[:-1] == section
    }


def _check_names(file: ModelFile, source: Source) -> None:
    seen: dict[str, str] = {}
    for section in ("equations", "parameters", "definitions", "outputs", "tables", "kernels"):
        for name in getattr(file, section) or ():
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
    anything = [
        *file.equations,
        *file.parameters,
        *file.definitions,
        *(file.outputs or ()),
        *(file.tables or ()),
        "t",
        *POSITIONS,
    ]
    for section in ("initial", "labels", "units"):
        known, kind = (list(file.equations), "variable") if section == "initial" else (anything, "name")
        update[section] = {}
        for name, value in getattr(file, section).items():
            with source.at(section, name):
                update[section][declared("t" if name == "time" else name, known, kind)] = value
    for name, terms in (file.noise or {}).items():
        with source.at("noise", name):
            update.setdefault("noise", {})[declared(name, file.equations, "variable")] = terms
    with source.at("nonnegative"):
        update["nonnegative"] = [declared(name, file.equations, "variable") for name in file.nonnegative]
    return file.model_copy(update=update)


def _kernels(file: ModelFile, source: Source) -> dict[str, SpatialKernel]:
    kernels = {}
    for name, entry in (file.kernels or {}).items():
        with source.at("kernels", name, "of"):
            if not re.fullmatch(NAME, entry.of) or spelt_out(entry.of) in _RESERVED:
                raise InputError("is not a free name. Write `of: z`.")
            if spelt_out(entry.of) in map(spelt_out, file.parameters):
                raise InputError(f"{entry.of} is also a parameter. Give the distance another name.")
        with source.at("kernels", name, "formula"):
            kernels[name] = SpatialKernel(entry.of, parse(entry.formula, [entry.of, *file.parameters]))
    return kernels


def _with_tables(model: Model, folder: Path) -> Model:
    entries = dict(model.file.tables or {})
    files = tuple(folder / str(entry.file) for entry in entries.values() if entry.rows is None)
    for name, entry in entries.items():
        with model.source.at("tables", name):
            entries[name] = with_rows(entry, folder)
            as_table(name, entries[name])
    return replace(model, file=model.file.model_copy(update={"tables": entries or None}), table_files=files)


def _with_formulas(model: Model) -> Model:
    """Parse them, and write them out."""
    file, source = model.file, model.source
    texts: dict[Key, Any] = {
        (section, name): text
        for section in ("definitions", "outputs", "equations")
        for name, text in (getattr(file, section) or {}).items()
    }
    for name, terms in (file.noise or {}).items():
        texts |= (
            {("noise", name, each): terms[each] for each in terms}
            if isinstance(terms, dict)
            else {("noise", name): terms}
        )

    tables = {name: as_table(name, entry) for name, entry in (file.tables or {}).items()}
    delayable = [*file.equations, *file.definitions, *(file.outputs or ()), *tables]
    known = [*delayable, *file.parameters, "t", *POSITIONS]
    trees = {}
    for key, text in texts.items():
        with source.at(*key):
            trees[key] = parse(text, known, delayable=delayable)
    written = {str(key[1]): tree for key, tree in trees.items() if key[0] != "noise"}

    with source.at("parameters"):
        memories = Memories(file.equations, known, model.values())
    definitions = {name: tree for name, tree in written.items() if name not in file.equations}
    for key, tree in trees.items():
        # A definition is only checked here. Its memories count where it is used.
        own = Memories(file.equations, known, memories.values) if key[0] == "definitions" else memories
        with source.at(*key):
            expander = Expander(definitions, file.equations, file.parameters, tables, model.kernels, own)
            trees[key] = expander.expand(tree)
            if movement_order(trees[key]) > 4:
                raise InputError(
                    "has a space derivative above fourth order. Nest fewer of grad, div and laplace."
                )

    return replace(
        model,
        written=written,
        equations={name: trees["equations", name] for name in file.equations} | memories.rates,
        outputs={name: trees["outputs", name] for name in file.outputs or ()},
        noise={
            (str(key[1]), str(key[-1]) if key[2:] else f"own {key[1]}"): trees[key]
            for key in trees
            if key[0] == "noise"
        },
        memories=memories.found,
        shapes=frozenset(memories.shapes),
    )
