"""The examples of docs/contributing.md work when they are put where the page says."""

import ast
import re
import sys
import textwrap

import pytest
from studies import ROOT, Study

EXAMPLES = re.findall(
    r"```py\n# (.*?)\n(.*?)```", (ROOT / "docs/contributing.md").read_text("utf-8"), re.DOTALL
)


def paste(clone, place, code):
    if place.startswith("At the end of "):
        path = place.removeprefix("At the end of ")
        clone.write(path, f"{(clone / path).read_text('utf-8')}\n\n{code}")
        return
    path, where, name = re.fullmatch(r"In (\S+), (above|at the end of) (\w+)", place).groups()
    text = (clone / path).read_text("utf-8")
    (assignment,) = [
        node
        for node in ast.parse(text).body
        if isinstance(node, ast.Assign) and ast.unparse(node.targets[0]) == name
    ]
    lines = text.splitlines(keepends=True)
    if where == "above":
        lines.insert(assignment.lineno - 1, f"{code}\n\n")
    else:
        lines.insert(assignment.end_lineno - 1, textwrap.indent(code, "    "))
    clone.write(path, "".join(lines))


@pytest.mark.release
def test_a_function_a_measure_and_a_panel_are_added_as_the_page_says(tmp_path):
    clone = Study.clone(tmp_path / "clone")
    clone.env["PYTHONPATH"] = str(clone / "src")
    for place, code in EXAMPLES:
        paste(clone, place, code)

    tests = [
        f"{place.split()[-1]}::{name}"
        for place, code in EXAMPLES
        for name in re.findall(r"def (test_\w+)", code)
    ]
    assert (
        len(tests) == 3 and len({place.split()[1] for place, _ in EXAMPLES if place.startswith("In ")}) == 3
    )
    clone.run(sys.executable, "-m", "pytest", "-q", "tests/model/test_functions.py", *tests)
