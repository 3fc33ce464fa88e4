"""The kinds of panel that show an exact quantity over an axis: `curve`, `dispersion` and `threshold`.

None of them reads a run. Each turns its keys into a `Quantity`, as if the user had written it under
`quantities`. The check examines that quantity, and the drawing computes it:

    curve         {formula: <show>}   any formula of the axis, the parameters and other exact quantities
    dispersion    {root: real}        the growth rate Re(lambda) of the leading root, over the wavenumber
    threshold     {onset: <show>}     the value of a parameter at which stability first changes

The quantity's first axis runs across the panel, and any others give several curves. The records of the three
kinds are at the end.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from herbivory.errors import InputError
from herbivory.model.model import Model
from herbivory.model.names import declared, our_name
from herbivory.model.parser import parse
from herbivory.papers.figures.canvas import Canvas
from herbivory.papers.figures.panel_kind import MODEL_KEYS, STYLE_KEYS, Checker, PanelKind
from herbivory.papers.quantities.compute import exact_value
from herbivory.papers.quantities.schema import Quantity
from herbivory.papers.quantities.selection import axis_named, select
from herbivory.papers.quantities.values import value_of
from herbivory.plotting.labels import label, typeset_formula
from herbivory.plotting.panels import choose_scale, say_if_empty
from herbivory.plotting.style import GUIDE

if TYPE_CHECKING:
    from herbivory.papers.figures.schema import Layer

# These keys mean the same in a layer as in a quantity, and are handed on.
_QUANTITY_KEYS = ("parameters", "near", "over", "range", "wavenumber", "space")

_GROWTH_LABEL = r"growth rate Re $\lambda$"

# A dispersion relation without a range of wavenumbers is first probed over six decades, to choose one.
_PROBED_WAVENUMBERS = np.geomspace(1e-3, 1e3, 49)
# The curve has levelled off once it stays this close to its last value, as a fraction of its whole height.
_LEVELLED_OFF = 0.05
_BEYOND_LAST_OF_INTEREST = 1.3  # The chosen range ends at this multiple of the last wavenumber of interest.
_DRAWN_WAVENUMBERS = 201


# From a layer to its quantity. The check and the drawing both go through these, and so agree. The
# three that return a `Quantity` take the same arguments, so that `_draw_each_shown` can be given any of them.


def _quantity_keys(layer: Layer) -> dict[str, Any]:
    return {key: value for key, value in layer.as_written().items() if key in _QUANTITY_KEYS}


def _formula_quantity(layer: Layer, formula: str, model: Model) -> Quantity:
    return Quantity.model_validate(_quantity_keys(layer) | {"formula": formula})


def _root_quantity(layer: Layer, part: str, model: Model) -> Quantity:
    """Return the quantity for the "real" or the "imaginary" part of the leading root."""
    return Quantity.model_validate(_mode_keys(layer, model) | {"root": part})


def _onset_quantity(layer: Layer, parameter: str, model: Model) -> Quantity:
    return Quantity.model_validate(_mode_keys(layer, model) | {"onset": parameter})


def _mode_keys(layer: Layer, model: Model) -> dict[str, Any]:
    """Return the keys of a root or an onset. An axis of wavenumbers replaces `wavenumber` and `space`."""
    keys = _quantity_keys(layer)
    for axis, wavenumber in _wavenumber_axes(model).items():
        if axis in layer.over:
            keys["wavenumber"] = wavenumber
            keys["space"] = None
    return keys


def _wavenumber_axes(model: Model) -> dict[str, str]:
    """Return the names of the axes `k` and `k2`, its square, each with the wavenumber as a formula of it.

    A name takes a trailing underscore if the model has declared it for something else.
    """
    taken = [*model.file.parameters, *model.written]
    plain = our_name("k", taken)
    squared = our_name("k2", taken)
    return {plain: plain, squared: f"sqrt({squared})"}


# What the three drawings have in common.


def _compute(canvas: Canvas, quantity: Quantity) -> xr.DataArray:
    return exact_value(quantity, canvas.material.model, canvas.material.values)


def _set_up_x_axis(canvas: Canvas, layer: Layer, values: xr.DataArray) -> xr.DataArray:
    """Label and scale the horizontal axis, and return its values: the first axis, or `against` over it."""
    axis = values[values.dims[0]]
    is_named_k2 = str(axis.name).rstrip("_") == "k2"
    if layer.against:
        known = {**canvas.material.values, str(axis.name): axis}
        x = value_of(parse(layer.against, known), known)
        x_label = typeset_formula(layer.against)
    elif is_named_k2 and axis.attrs.get("long_name") == "squared wavenumber":
        x, x_label = axis, "squared wavenumber $k^2$"
    else:
        x, x_label = axis, label(axis)
    canvas.axes.set(xlabel=x_label, xscale=choose_scale(x.values))
    return x


def _draw_each_shown(
    canvas: Canvas, layer: Layer, to_quantity: Callable[[Layer, str, Model], Quantity]
) -> None:
    """Turn each entry of `show` into a quantity, and draw that against its first axis."""
    for shown in layer.show:
        quantity = to_quantity(layer, shown, canvas.material.model)
        values = select(_compute(canvas, quantity), layer.at)
        if values.ndim == 0:
            raise InputError(f"'{shown}' is one number here. Add an axis with `over`.")

        name = _label_quantity(values, shown)
        canvas.add_y_label(layer, name)
        x = _set_up_x_axis(canvas, layer, values)
        for selection, entry in canvas.split_into_curves(layer, values, str(values.dims[0]), name):
            y = values.isel(selection)
            # A threshold that is never reached may be infinite. It leaves a gap.
            finite_y = y.where(np.isfinite(y))
            canvas.axes_for(layer).plot(x, finite_y, label=entry, **canvas.next_style(layer))
        say_if_empty(canvas.axes, values)


def _label_quantity(values: xr.DataArray, formula: str) -> str:
    if "long_name" in values.attrs:
        return label(values, with_symbol=False)
    return typeset_formula(formula)


# The kind `curve`.


def _check_curve(checker: Checker, layer: Layer) -> set[str]:
    catalogue, source = checker.catalogue, checker.source
    all_used: set[str] = set()
    for formula in layer.show:
        used, own_axes = catalogue.examine(_formula_quantity(layer, formula, catalogue.model), source)
        all_used |= used
        if catalogue.with_dependencies(used) & set(catalogue.analysed):
            # It comes from the paper's script, so its axes are not known until that has run.
            continue
        axes = own_axes + catalogue.axes_of(used)
        if not axes:
            raise source.error(("show",), f"'{formula}' is one number. Add an axis with `over`.")
        for name in layer.at:
            with source.at("at", name):
                axis_named(name, axes)
    return all_used


def _draw_curve(canvas: Canvas, layer: Layer) -> None:
    _draw_each_shown(canvas, layer, _formula_quantity)


# The kind `dispersion`.


def _check_dispersion(checker: Checker, layer: Layer) -> set[str]:
    catalogue, source = checker.catalogue, checker.source
    if not catalogue.model.moves:
        message = "the model has no movement, so all wavenumbers grow alike. Choose another kind."
        raise source.error(("kind",), message)
    used, _ = catalogue.examine(_root_quantity(layer, "real", catalogue.model), source)
    catalogue.require_exact_numbers(used, source)
    return used


def _draw_dispersion(canvas: Canvas, layer: Layer) -> None:
    """Draw the growth rate against the wavenumber.

    Where there are several curves, their styles tell them apart. A single curve without a label uses its
    styles to tell stationary modes from oscillating ones.
    """
    layer = _put_wavenumbers_first(canvas, layer)
    growth = _compute_root(canvas, layer, "real")
    axes = canvas.axes_for(layer)
    x = _set_up_x_axis(canvas, layer, growth)
    canvas.add_y_label(layer, _GROWTH_LABEL)
    axes.axhline(0, **GUIDE)

    if growth.ndim > 1 or len(canvas.layers) > 1 or layer.label:
        for selection, entry in canvas.split_into_curves(layer, growth, str(growth.dims[0])):
            axes.plot(x, growth.isel(selection), label=entry, **canvas.next_style(layer))
        return

    oscillates = _compute_root(canvas, layer, "imaginary").values > 0
    # The oscillating part takes in one more point at each end, so that the two parts meet.
    next_oscillates = np.append(oscillates[1:], False)
    previous_oscillates = np.append(False, oscillates[:-1])
    parts = {
        "stationary (real root)": ~oscillates,
        "oscillating": oscillates | next_oscillates | previous_oscillates,
    }
    for name, is_in_part in parts.items():
        style = canvas.next_style(layer)  # A part keeps its style even if the other one is empty.
        if is_in_part.any():
            axes.plot(x, growth.where(is_in_part), label=name, **style)


def _compute_root(canvas: Canvas, layer: Layer, part: str) -> xr.DataArray:
    return _compute(canvas, _root_quantity(layer, part, canvas.material.model))


def _put_wavenumbers_first(canvas: Canvas, layer: Layer) -> Layer:
    """Return the layer with the wavenumber as the first axis of `over`. If it has none, choose a range."""
    over = layer.as_written().get("over", {})
    names = list(_wavenumber_axes(canvas.material.model))
    wavenumbers = {name: over[name] for name in names if name in over}
    if not wavenumbers:
        probe = layer.with_keys({"over": {names[0]: _PROBED_WAVENUMBERS.tolist()} | over})
        end = _choose_last_wavenumber(_compute_root(canvas, probe, "real"))
        wavenumbers = {names[0]: {"from": 0, "to": end, "points": _DRAWN_WAVENUMBERS}}
    return layer.with_keys({"over": wavenumbers | over})


def _choose_last_wavenumber(probed: xr.DataArray) -> float:
    """Return a round wavenumber at which to end the panel, a little beyond the part that is of interest.

    The curve is of interest until it has fallen for good by twice the height of its hump, or until it has
    levelled off, whichever comes first. That height is the distance of the largest growth rate from zero, or
    from the growth rate at the smallest probed wavenumber if that distance is larger.

    Args:
        probed: The growth rate, with `_PROBED_WAVENUMBERS` as its first axis. Of several curves, the highest
            at each wavenumber counts.
    """
    growth = probed.values.reshape(len(_PROBED_WAVENUMBERS), -1).max(axis=1)
    top = growth.max()
    hump_height = max(abs(top), top - growth[0])
    last_high = np.flatnonzero(growth >= top - 2 * hump_height)[-1]

    is_changing = np.abs(growth - growth[-1]) > _LEVELLED_OFF * np.ptp(growth)
    last_changing = np.flatnonzero(is_changing).max(initial=0)

    end = _BEYOND_LAST_OF_INTEREST * _PROBED_WAVENUMBERS[min(last_high, last_changing)]
    return float(f"{end:.2g}")


# The kind `threshold`.


def _check_threshold(checker: Checker, layer: Layer) -> set[str]:
    catalogue, source = checker.catalogue, checker.source
    all_used: set[str] = set()
    for parameter in layer.show:
        with source.at("show"):
            declared(parameter, catalogue.model.file.parameters, "parameter")
        used, _ = catalogue.examine(_onset_quantity(layer, parameter, catalogue.model), source)
        all_used |= used
    catalogue.require_exact_numbers(all_used, source)
    return all_used


def _draw_threshold(canvas: Canvas, layer: Layer) -> None:
    _draw_each_shown(canvas, layer, _onset_quantity)


KINDS = (
    PanelKind(
        name="curve",
        keys=STYLE_KEYS | {"side", "show", "at", "over", "against"},
        required={"show": "a formula"},
        check=_check_curve,
        draw=_draw_curve,
    ),
    PanelKind(
        name="dispersion",
        keys=MODEL_KEYS | STYLE_KEYS | {"side"},
        check=_check_dispersion,
        draw=_draw_dispersion,
    ),
    PanelKind(
        name="threshold",
        keys=MODEL_KEYS | STYLE_KEYS | {"side", "show", "range", "wavenumber", "space"},
        required={"show": "a parameter", "over": "an axis, as in over: {k: {from: 0, to: 3, points: 61}}"},
        check=_check_threshold,
        draw=_draw_threshold,
    ),
)
