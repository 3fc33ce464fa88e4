"""What a curve asks for, where its description leaves that to us. The check and the drawing agree through this."""

from typing import Any

from herbivory.model.model import Model
from herbivory.model.names import our_name
from herbivory.papers.figures.schema import Layer
from herbivory.papers.quantities.schema import Quantity

_MOST_SERIES = 6


def default_show(layer: Layer, model: Model) -> list[str]:
    first = model.own_variables[0]
    if layer.kind in ("measure", "map"):
        return [f"{first}_amplitude"]
    if layer.kind == "series":
        return list(model.own_variables[:_MOST_SERIES])
    if layer.kind == "orbit" and len(model.own_variables) == 1:
        return [
            first,
            *[f"{first}(t - {_text(delay)})" for delay in model.delays[:1] if isinstance(delay, str | float)],
        ]
    if layer.kind in ("orbit", "nullclines"):
        return list(model.own_variables[:3])
    return [first]


def wavenumber_axes(model: Model) -> dict[str, str]:
    """The names that stand for the wavenumber and for its square, each with the wavenumber's formula."""
    theirs = [*model.file.parameters, *model.written]
    plain, squared = our_name("k", theirs), our_name("k2", theirs)
    return {plain: plain, squared: f"sqrt({squared})"}


def as_quantity(layer: Layer, shown: str, model: Model) -> Quantity:
    """The array that a curve, a dispersion relation or a threshold draws."""
    written = layer.as_written()
    keys: dict[str, Any] = {key: written[key] for key in written.keys() & Quantity.model_fields.keys()}
    keys = {key: value for key, value in keys.items() if key not in ("show", "at", "label")}
    if layer.kind == "curve":
        return Quantity.model_validate(keys | {"formula": shown})
    for axis, formula in wavenumber_axes(model).items():
        if axis in layer.over:
            keys |= {"wavenumber": formula, "space": None}
    return Quantity.model_validate(keys | {"root" if layer.kind == "dispersion" else "onset": shown})


def _text(delay: Any) -> str:
    return delay if isinstance(delay, str) else f"{delay:.15g}"
