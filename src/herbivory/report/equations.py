"""A model's equations, typeset from its file as images that need no font and no script."""

import base64
import io
from collections.abc import Iterator, Mapping
from typing import Any

import matplotlib as mpl
from matplotlib.figure import Figure

from herbivory.model.formula import POSITIONS, Call, Node
from herbivory.model.load import load_model
from herbivory.model.model import Model
from herbivory.model.parser import parse
from herbivory.model.typeset import latex, symbol
from herbivory.plotting.style import journal_style

_LONGEST = 1500  # characters of LaTeX; a longer formula is shown as it was written


def equations(model_file: Mapping[str, Any]) -> Iterator[dict[str, str | None]]:
    """For each equation and definition, its text and its image. There, xi is the white noise dW/dt."""
    model = load_model(model_file)
    file = model.file
    d = r"\partial " if model.moves else "d"
    for name, text in (file.equations | file.definitions | (file.outputs or {})).items():
        is_rate = name in file.equations
        left = rf"\dfrac{{{d}{symbol(name)}}}{{{d}t}}" if is_rate else symbol(name)
        right = latex(model.written[name])
        for source, factor in _noise_terms(model, name).items():
            text = f"{text} + ({factor}) dW_{source}/dt"
            right += rf" + {latex(Call('*', (_parsed(model, factor), f'xi_{source}')))}"
        yield {
            "text": f"d{name}/dt = {text}" if is_rate else f"{name} = {text}",
            "image": _image(f"{left} = {right}"),
        }
    for name, entry in (file.kernels or {}).items():
        yield {
            "text": f"{name}({entry.of}) = {entry.formula}",
            "image": _image(f"{symbol(name)}({symbol(entry.of)}) = {latex(model.kernels[name].formula)}"),
        }


def _noise_terms(model: Model, name: str) -> dict[str, Any]:
    terms = (model.file.noise or {}).get(name, {})
    return terms if isinstance(terms, dict) else {name: terms}


def _parsed(model: Model, text: Any) -> Node:
    names = [*model.written, *(model.file.tables or ())]
    return parse(text, [*names, *model.file.parameters, "t", *POSITIONS], delayable=names)


def _image(formula: str) -> str | None:
    if len(formula) > _LONGEST or not formula.isascii():
        return None
    with (
        journal_style(),
        mpl.rc_context({"svg.hashsalt": "herbivory", "figure.constrained_layout.use": False}),
    ):
        figure, buffer = Figure(), io.BytesIO()
        figure.text(0, 0, f"${formula}$", size=14)
        try:
            figure.savefig(
                buffer, format="svg", bbox_inches="tight", pad_inches=0.04, transparent=True,
                metadata={"Date": None, "Creator": None},
            )  # fmt: skip
        except (ValueError, RecursionError):  # nested too deeply for matplotlib
            return None
    return f"data:image/svg+xml;base64,{base64.b64encode(buffer.getvalue()).decode()}"
