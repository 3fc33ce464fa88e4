"""The optional config/papers/<id>.py. It is read without being run, to find what each function depends on."""

import ast
import runpy
import traceback
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import herbivory
from herbivory.errors import HerbivoryError, InputError
from herbivory.io.digest import digest

Result = TypeVar("Result")


@dataclass(frozen=True)
class Script:
    path: Path
    statements: list[ast.stmt]

    @property
    def functions(self) -> list[str]:
        """Also those that are assigned or imported."""
        return [
            name for statement in self.statements for name in _bound(statement) if not name.startswith("_")
        ]

    def dependencies(self, function: str) -> tuple[str, list[str]]:
        """A digest of the function and of all in the file that it may use, and the modules that those import.

        Comments and layout do not count. A statement that does more than bind a name may affect any function.
        """
        needed = [statement for statement in self.statements if not _only_binds(statement)]
        wanted = {function}
        while True:
            wanted |= {node.id for part in needed for node in ast.walk(part) if isinstance(node, ast.Name)}
            found = [each for each in self.statements if each in needed or wanted & set(_bound(each))]
            if len(found) == len(needed):
                break
            needed = found
        modules = sorted({module for statement in needed for module in _modules(statement)})
        return digest([ast.dump(statement) for statement in found]), modules


def read_script(path: Path) -> Script | None:
    if not path.is_file():
        return None
    try:
        body = ast.parse(path.read_bytes(), path).body
    except SyntaxError as error:
        raise InputError(f"{path}:{error.lineno or 1}: is not valid Python: {error.msg}.") from None
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read ({error}). Save it as UTF-8 text.") from None
    return Script(path, [part for statement in body for part in _one_name_each(statement)])


def call(path: Path, function: str, argument: Any, accept: Callable[[Any], Result]) -> Result:
    """`accept` checks what it returns. A failure is told by its line in the file; the log has the traceback."""
    try:
        return accept(runpy.run_path(str(path))[function](argument))
    except MemoryError:
        raise
    except (Exception, SystemExit) as error:
        traceback.print_exc()
        lines = [
            frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == str(path)
        ]
        place = f"{path}:{lines[-1]}" if lines else path
        cause = error if isinstance(error, HerbivoryError) else f"{type(error).__name__}: {error}"
        raise InputError(f"{place}: {function}: {cause}") from None


def _one_name_each(statement: ast.stmt) -> Iterator[ast.stmt]:
    """So that a further name in an import changes no function that does not use it."""
    if isinstance(statement, ast.Import):
        yield from (ast.Import([alias]) for alias in statement.names)
    elif isinstance(statement, ast.ImportFrom):
        yield from (ast.ImportFrom(statement.module, [alias], statement.level) for alias in statement.names)
    elif not (isinstance(statement, ast.Expr) and isinstance(statement.value, ast.Constant)):  # a docstring
        yield statement


def _bound(statement: ast.stmt) -> list[str]:
    if isinstance(statement, ast.FunctionDef | ast.ClassDef):
        return [statement.name]
    if isinstance(statement, ast.Import | ast.ImportFrom):
        return [alias.asname or alias.name.partition(".")[0] for alias in statement.names]
    nodes = ast.walk(statement)
    return [node.id for node in nodes if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store)]


def _only_binds(statement: ast.stmt) -> bool:
    if isinstance(statement, ast.Assign | ast.AnnAssign):
        targets = statement.targets if isinstance(statement, ast.Assign) else [statement.target]
        parts = [node for target in targets for node in ast.walk(target)]
        return not any(isinstance(node, ast.Subscript | ast.Attribute) for node in parts)
    is_named = isinstance(statement, ast.FunctionDef | ast.ClassDef | ast.Import | ast.ImportFrom)
    return is_named and "*" not in _bound(statement)


def _modules(statement: ast.stmt) -> Iterator[str]:
    """`import herbivory` loads its functions on first use, so each is traced by its name."""
    for node in ast.walk(statement):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module:
            yield node.module
            yield from (f"{node.module}.{alias.name}" for alias in node.names)
        name = node.attr if isinstance(node, ast.Attribute) else getattr(node, "name", None)
        if isinstance(node, ast.Attribute | ast.alias) and name in herbivory.HOMES:
            yield f"herbivory.{herbivory.HOMES[name]}"
