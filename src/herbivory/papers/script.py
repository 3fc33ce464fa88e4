"""Read and call the optional script of a paper, `config/papers/<id>.py`.

When a build is planned, the script is parsed but not run. For each of its functions, `Script.dependencies`
finds the part of the file that the function may use. A digest of that part goes into the task of the job that
calls the function, so that editing one figure redraws only that figure. The job then runs the script through
`call`.

The analysis goes by the names in the file's top-level statements, and errs on the side of too many.
"""

import ast
import runpy
import traceback
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import herbivory
from herbivory.errors import HerbivoryError, InputError
from herbivory.io.digest import digest

Result = TypeVar("Result")


@dataclass(frozen=True)
class Script:
    """A paper's script, parsed.

    Attributes:
        path: The file.
        statements: Its top-level statements, without docstrings, and with one name in each import.
    """

    path: Path
    statements: list[ast.stmt]

    @property
    def functions(self) -> list[str]:
        """The public names that it defines. Any may be a function, even if it is assigned or imported."""
        defined = [name for statement in self.statements for name in _names_defined_by(statement)]
        return [name for name in defined if not name.startswith("_")]

    def dependencies(self, function: str) -> tuple[str, list[str]]:
        """Find what the result of a function may depend on.

        Returns:
            A digest of the function and of all else in the file that it may use, and the names of the modules
            that those statements import. Comments and layout do not change the digest.
        """
        statements = self._find_statements_behind(function)
        modules = {module for statement in statements for module in _modules_used_by(statement)}
        return digest([ast.dump(statement) for statement in statements]), sorted(modules)

    def _find_statements_behind(self, function: str) -> list[ast.stmt]:
        """Return the statements that may affect a function, in the order of the file.

        A statement that does more than define names, such as `STYLE["size"] = 8`, may affect any function.
        The others count if they define the function, or a name that stands in a statement that counts.
        """
        needed = {statement for statement in self.statements if not _only_defines_names(statement)}
        wanted_names = {function}
        while True:
            for statement in needed:
                wanted_names |= {node.id for node in ast.walk(statement) if isinstance(node, ast.Name)}
            defining = {
                statement
                for statement in self.statements
                if wanted_names.intersection(_names_defined_by(statement))
            }
            if defining <= needed:
                return [statement for statement in self.statements if statement in needed]
            needed |= defining


def read_script(path: Path) -> Script | None:
    """Parse a script without running it. Return None if there is no such file."""
    if not path.is_file():
        return None
    try:
        module = ast.parse(path.read_bytes(), path)
    except SyntaxError as error:
        raise InputError(f"{path}:{error.lineno or 1}: is not valid Python: {error.msg}.") from None
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read ({error}). Save it as UTF-8 text.") from None

    statements = []
    for statement in module.body:
        is_docstring = isinstance(statement, ast.Expr) and isinstance(statement.value, ast.Constant)
        if not is_docstring:
            statements += _split_import(statement)
    return Script(path, statements)


def call(path: Path, function: str, argument: Any, accept: Callable[[Any], Result]) -> Result:
    """Run a script, and call one of its functions.

    Args:
        path: The script.
        function: The name of the function.
        argument: Its only argument.
        accept: Checks and converts what the function returns. Its errors are reported like the function's.

    Returns:
        What `accept` returns.

    Raises:
        InputError: For any failure but a lack of memory, which is not the script's fault. The message names
            the script's line, and the whole traceback is printed for the job's log.
    """
    try:
        namespace = runpy.run_path(str(path))
        return accept(namespace[function](argument))
    except MemoryError:
        raise
    except (Exception, SystemExit) as error:
        traceback.print_exc()
        cause = str(error)
        if not isinstance(error, HerbivoryError):
            cause = f"{type(error).__name__}: {cause}"
        raise InputError(f"{_locate_error(error, path)}: {function}: {cause}") from None


def _locate_error(error: BaseException, path: Path) -> str:
    """Return the script's path with the innermost of its lines in the traceback, if there is one."""
    frames = traceback.extract_tb(error.__traceback__)
    lines = [frame.lineno for frame in frames if frame.filename == str(path)]
    if not lines:
        return str(path)
    return f"{path}:{lines[-1]}"


def _split_import(statement: ast.stmt) -> list[ast.stmt]:
    """Make one import for each name, so that adding a name affects only the functions that use it."""
    if isinstance(statement, ast.Import):
        return [ast.Import([alias]) for alias in statement.names]
    if isinstance(statement, ast.ImportFrom):
        return [ast.ImportFrom(statement.module, [alias], statement.level) for alias in statement.names]
    return [statement]


def _names_defined_by(statement: ast.stmt) -> list[str]:
    """Return the names that a statement defines, imports or assigns to."""
    if isinstance(statement, ast.FunctionDef | ast.ClassDef):
        return [statement.name]
    if isinstance(statement, ast.Import | ast.ImportFrom):
        return [alias.asname or alias.name.partition(".")[0] for alias in statement.names]
    names = [node for node in ast.walk(statement) if isinstance(node, ast.Name)]
    return [name.id for name in names if isinstance(name.ctx, ast.Store)]


def _only_defines_names(statement: ast.stmt) -> bool:
    """Tell whether a statement can be taken to matter only through the names that it defines."""
    if isinstance(statement, ast.Assign):
        return not any(_changes_object(target) for target in statement.targets)
    if isinstance(statement, ast.AnnAssign):
        return not _changes_object(statement.target)
    if isinstance(statement, ast.Import | ast.ImportFrom):
        return "*" not in _names_defined_by(statement)
    return isinstance(statement, ast.FunctionDef | ast.ClassDef)


def _changes_object(target: ast.expr) -> bool:
    """Tell whether the target of an assignment is an item or an attribute of something that exists."""
    return any(isinstance(node, ast.Subscript | ast.Attribute) for node in ast.walk(target))


def _modules_used_by(statement: ast.stmt) -> list[str]:
    """Return the modules that a statement may import, even inside a function.

    The list may also hold names that are not modules, since `from a import b` gives both "a" and "a.b".
    """
    modules = []
    possible_functions = []
    for node in ast.walk(statement):
        if isinstance(node, ast.Import):
            modules += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom) and node.module:
            modules.append(node.module)
            modules += [f"{node.module}.{alias.name}" for alias in node.names]
        elif isinstance(node, ast.Attribute):
            possible_functions.append(node.attr)
        elif isinstance(node, ast.alias):
            possible_functions.append(node.name)

    # `import herbivory` loads each public function only when it is first used. So the module behind a call
    # such as `hb.sweep(...)` has to be traced from the name of the function.
    modules += [
        f"herbivory.{herbivory.HOMES[name]}" for name in possible_functions if name in herbivory.HOMES
    ]
    return modules
