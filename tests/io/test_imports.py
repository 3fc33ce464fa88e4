"""A job reruns and a solver is compiled again when its code changes, so no import of ours may go unseen."""

import ast

from herbivory.io.imports import find_imports, follow_imports
from herbivory.io.project import PACKAGE


def parsed_imports(nodes):
    for node in nodes:
        match node:
            case ast.Import(names):
                yield from (alias.name for alias in names)
            case ast.ImportFrom(module, names):
                yield from (module, *(f"{module}.{alias.name}" for alias in names))
            case ast.Constant(str(text)) if text.startswith("herbivory.") and not text.endswith("."):
                yield text


def test_the_patterns_find_what_the_parser_finds():
    for path in PACKAGE.rglob("*.py"):
        tree = ast.parse(path.read_bytes())
        assert find_imports(path, lazy=True) == set(parsed_imports(ast.walk(tree))), path
        assert find_imports(path, lazy=False) == set(parsed_imports(tree.body)), path


def test_imports_are_followed_through_other_modules_and_lazy_ones_on_request():
    start = ["herbivory.workflow.plan.cache"]
    eager, lazy = follow_imports(start, lazy=False), follow_imports(start, lazy=True)
    assert eager.files["herbivory.errors"] == PACKAGE / "errors.py" and "json" in eager.packages
    assert "herbivory.workflow.plan.make" not in eager.files and "numpy" not in eager.packages
    assert "herbivory.workflow.plan.make" in lazy.files and "numpy" in lazy.packages


def test_a_subpackage_counts_as_code_but_the_top_package_does_not():
    found = follow_imports(["herbivory", "herbivory.archive"], lazy=True)
    assert found.files == {"herbivory.archive": PACKAGE / "archive/__init__.py"} and not found.packages
