"""A paper's optional script, <id>.py, gives quantities and figures, and reruns only what an edit bears on."""

import pytest
from own_paper import LOGISTIC, OwnPaper

from herbivory import InputError

FILE = f"""{LOGISTIC}
runs: {{a: {{time: {{end: 1}}}}}}
figures: {{fig01: {{caption: c, uses: [runs/a]}}, fig02: {{caption: c}}}}
from_python: {{analyse: [slope, gone], observe: [last]}}
evidence: [runs/a]
claims:
  slope: {{claim: c, where: w, formula: -r, computed: slope}}
  last: {{claim: c, where: w, printed: "1.6487", computed: last}}
  gone: {{claim: c, where: w, printed: "1", computed: gone}}
"""
PYTHON = """\
from herbivory import drawing
from herbivory.authoring import absent

ROWS = 1

def analyse(paper):
    return {"slope": paper.linearised().matrices[1][0, 0], "gone": absent("there is none")}

def observe(paper):
    return {"last": paper.run("a")["N"][-1]}

def empty():
    return drawing.sheet(ROWS)[0]

def fig01(paper):
    figure, (panel,) = drawing.sheet()
    drawing.series(panel, paper.run("a")["N"])
    return figure

def fig02(paper):
    return empty()
"""


def test_it_gives_quantities_and_figures():
    paper = OwnPaper(FILE, PYTHON)
    assert [row["verdict"] for row in paper.rows().values()] == ["reproduced", "reproduced", "contradicted"]
    assert paper.save().stat().st_size > 10_000


@pytest.mark.parametrize(
    "old, new, changed",
    [
        ("ROWS = 1", "ROWS = 2", ["figures/fig02"]),
        ("drawing.series", "drawing.curve", ["figures/fig01"]),
        ("[-1]", "[0]", ["claims"]),
        ("there is none", "none", ["analysis"]),
        ("ROWS = 1", "# A comment.\n\nROWS = (1)", []),
    ],
)
def test_an_edit_changes_only_the_tasks_that_depend_on_it(old, new, changed):
    before, after = (OwnPaper(FILE, text).tasks for text in (PYTHON, PYTHON.replace(old, new)))
    assert [name for name in before if before[name] != after[name]] == changed


@pytest.mark.parametrize(
    "old, new, message",
    [
        ("ROWS = 1", "ROWS = = 1", "own.py:4: is not valid Python"),
        ("sheet(ROWS)[0]", "sheet(ROWS)[5]", "own.py:13: fig02: IndexError"),
        ("return empty()", "empty()", "fig02: must return a matplotlib Figure"),
        ("return empty()", 'paper.run("a")', "own.py:21: .*add it to the figure's `uses`"),
        ('"slope":', '"slop":', "gives no 'slope'"),
    ],
)
def test_a_mistake_names_its_line(old, new, message):
    with pytest.raises(InputError, match=message):
        OwnPaper(FILE, PYTHON.replace(old, new)).save("fig02")
