"""A model's equations for the report, typeset from its file.

matplotlib sets each equation as an SVG image whose letters are outlines. So the page needs no font and no
script to show mathematics. An equation that cannot be set is shown as it was written.
"""

import base64
import io
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import matplotlib as mpl
from matplotlib.figure import Figure

from herbivory.model.formula import POSITIONS, Call, Node
from herbivory.model.load import load_model
from herbivory.model.model import Model
from herbivory.model.parser import parse
from herbivory.model.typeset import latex, symbol
from herbivory.plotting.style import journal_style

_LONGEST_LATEX = 1500  # A formula of more characters is shown as it was written.
_FONT_SIZE = 14
_PADDING = 0.04  # In inches.

# The same equation must give the same bytes. So the file has no date, and the ids in it are hashed with a
# fixed text (the salt) in place of a random one.
_SVG_SETTINGS: dict[Any, Any] = {"svg.hashsalt": "herbivory", "figure.constrained_layout.use": False}
_SVG_METADATA = {"Date": None, "Creator": None}


@dataclass(frozen=True)
class Equation:
    """One line of a model.

    Attributes:
        text: The line as plain text, such as "dN/dt = r*N".
        image: The typeset line as a data URI, or None if it cannot be set.
    """

    text: str
    image: str | None


def typeset_equations(model_file: Mapping[str, Any]) -> list[Equation]:
    """Return the equations, definitions, outputs and dispersal kernels from the keys of a model file."""
    model = load_model(model_file)
    file = model.file
    formulas = file.equations | file.definitions | (file.outputs or {})
    equations = [_typeset_equation(model, name, text) for name, text in formulas.items()]
    for name, kernel in (file.kernels or {}).items():
        formula = f"{symbol(name)}({symbol(kernel.of)}) = {latex(model.kernels[name].formula)}"
        equations.append(Equation(f"{name}({kernel.of}) = {kernel.formula}", _render_latex(formula)))
    return equations


def _typeset_equation(model: Model, name: str, written: Any) -> Equation:
    """Typeset the rate of a variable with its noise terms, or a definition or an output."""
    if name in model.file.equations:
        differential = r"\partial " if model.moves else "d"
        text = f"d{name}/dt = {written}"
        left_side = rf"\dfrac{{{differential}{symbol(name)}}}{{{differential}t}}"
    else:
        text = f"{name} = {written}"
        left_side = symbol(name)

    right_side = latex(model.written[name])
    for source, factor in _noise_terms(model, name).items():
        text += f" + ({factor}) dW_{source}/dt"
        # In the image, the white noise dW/dt is written as xi.
        term = Call("*", (_parse_factor(model, factor), f"xi_{source}"))
        right_side += f" + {latex(term)}"
    return Equation(text, _render_latex(f"{left_side} = {right_side}"))


def _noise_terms(model: Model, variable: str) -> dict[str, Any]:
    """Return the factor of each source of noise in a variable's rate, by the name of the source."""
    terms = (model.file.noise or {}).get(variable, {})
    if isinstance(terms, dict):
        return terms
    return {variable: terms}  # A single formula has a source of its own, named after the variable.


def _parse_factor(model: Model, text: Any) -> Node:
    delayable = [*model.written, *(model.file.tables or ())]
    known = [*delayable, *model.file.parameters, "t", *POSITIONS]
    return parse(text, known, delayable=delayable)


def _render_latex(formula: str) -> str | None:
    """Return a LaTeX formula as the data URI of an SVG image, or None if it cannot be set."""
    if len(formula) > _LONGEST_LATEX or not formula.isascii():
        return None
    buffer = io.BytesIO()
    with journal_style(), mpl.rc_context(_SVG_SETTINGS):
        figure = Figure()
        figure.text(0, 0, f"${formula}$", size=_FONT_SIZE)
        try:
            figure.savefig(
                buffer,
                format="svg",
                bbox_inches="tight",
                pad_inches=_PADDING,
                transparent=True,
                metadata=_SVG_METADATA,
            )
        except (ValueError, RecursionError):
            return None  # matplotlib cannot parse it, or it is nested too deeply.
    encoded = base64.b64encode(buffer.getvalue()).decode()
    return f"data:image/svg+xml;base64,{encoded}"
