"""A job reruns when its code changes, so no import of ours may go unseen."""

import ast

from herbivory.io.project import PACKAGE
from herbivory.workflow.plan.fingerprint import _imports


def parsed_imports(path):
    for node in ast.walk(ast.parse(path.read_bytes())):
        match node:
            case ast.Import(names):
                yield from (alias.name for alias in names)
            case ast.ImportFrom(module, names):
                yield from (module, *(f"{module}.{alias.name}" for alias in names))
            case ast.Constant(str(text)) if text.startswith("herbivory.") and not text.endswith("."):
                yield text


def test_the_patterns_find_what_the_parser_finds():
    for path in PACKAGE.rglob("*.py"):
        assert _imports(path) == set(parsed_imports(path)), path
