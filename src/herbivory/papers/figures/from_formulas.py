"""The panels that show an exact quantity: curve, dispersion and threshold."""

import numpy as np
import xarray as xr

from herbivory.errors import InputError
from herbivory.model.parser import parse
from herbivory.papers.claims.values import value_of
from herbivory.papers.figures.canvas import Canvas
from herbivory.papers.figures.requests import as_quantity, wavenumber_axes
from herbivory.papers.figures.schema import Layer
from herbivory.papers.quantities.exact import exact_value
from herbivory.papers.quantities.selection import select
from herbivory.plotting.labels import label, typeset
from herbivory.plotting.panels import say_if_empty
from herbivory.plotting.style import GUIDE
from herbivory.sweeps.axes import is_logarithmic

_GROWTH = r"growth rate Re $\lambda$"
_PROBED_WAVENUMBERS = np.geomspace(1e-3, 1e3, 49)
_WAVENUMBERS = 201  # of a dispersion relation whose range is left to us
_BEYOND_THE_LAST = 1.3  # times the last wavenumber of interest


def draw_curve(canvas: Canvas, layer: Layer) -> None:
    """A curve or a threshold, against its first axis."""
    for formula in layer.show:
        values = select(_array(canvas, layer, formula), layer.at)
        if not values.ndim:
            raise InputError(f"'{formula}' is one number here. Add an axis with `over`.")
        is_named = "long_name" in values.attrs
        name = label(values, with_symbol=False) if is_named else typeset(formula)
        canvas.name_height(layer, name, name)
        across = _across(canvas, layer, values)
        for place, entry in canvas.members(layer, values, str(values.dims[0]), name):
            member = values.isel(place)
            finite = member.where(np.isfinite(member))
            canvas.axes_for(layer).plot(across, finite, label=entry, **canvas.next_style(layer))
        say_if_empty(canvas.axes, values)


def draw_dispersion(canvas: Canvas, layer: Layer) -> None:
    """A single relation tells stationary modes from oscillating ones."""
    layer = _with_wavenumbers(canvas, layer)
    growth = _array(canvas, layer, "real")
    axes, across = canvas.axes_for(layer), _across(canvas, layer, growth)
    canvas.name_height(layer, _GROWTH, _GROWTH)
    axes.axhline(0, **GUIDE)
    if growth.ndim > 1 or len(canvas.panel.layers) > 1 or layer.label:
        for place, entry in canvas.members(layer, growth, str(growth.dims[0]), ""):
            axes.plot(across, growth.isel(place), label=entry, **canvas.next_style(layer))
        return

    oscillates = _array(canvas, layer, "imaginary").values > 0
    joined = oscillates | np.append(oscillates[1:], False) | np.append(False, oscillates[:-1])
    for name, part in (("stationary (real root)", ~oscillates), ("oscillating", joined)):
        style = canvas.next_style(layer)
        if part.any():
            axes.plot(across, growth.where(part), label=name, **style)


def _array(canvas: Canvas, layer: Layer, shown: str) -> xr.DataArray:
    material = canvas.material
    return exact_value(as_quantity(layer, shown, material.model), material.model, material.values)


def _across(canvas: Canvas, layer: Layer, values: xr.DataArray) -> xr.DataArray:
    """Label and scale the axis across, and return its values."""
    axis = values[values.dims[0]]
    name = label(axis)
    if layer.against:
        known = {**canvas.material.values, str(axis.name): axis}
        axis, name = value_of(parse(layer.against, known), known), typeset(layer.against)
    elif str(axis.name).rstrip("_") == "k2" and axis.attrs.get("long_name") == "squared wavenumber":
        name = "squared wavenumber $k^2$"
    canvas.axes.set(xlabel=name, xscale="log" if is_logarithmic(axis.values) else "linear")
    return axis


def _with_wavenumbers(canvas: Canvas, layer: Layer) -> Layer:
    """With them as its first axis. By default they reach past all that grow, or past the highest hump."""
    names = wavenumber_axes(canvas.material.model)
    given = {name: layer.over[name] for name in names if name in layer.over}

    def over(axis: dict[str, object]) -> Layer:
        return Layer.model_validate(layer.as_written() | {"over": axis | layer.as_written().get("over", {})})

    if given:
        return over(dict.fromkeys(given))
    name = next(iter(names))
    probed = _array(canvas, over({name: _PROBED_WAVENUMBERS.tolist()}), "real")
    growth = probed.values.reshape(len(_PROBED_WAVENUMBERS), -1).max(axis=1)
    # Where the curve has fallen as far below its top as that is from zero or from the uniform mode.
    depth = max(abs(growth.max()), growth.max() - growth[0])
    interesting = np.flatnonzero(growth >= growth.max() - 2 * depth)
    is_changing = np.abs(growth - growth[-1]) > 0.05 * np.ptp(growth)
    last = min(interesting[-1], np.flatnonzero(is_changing)[-1] if is_changing.any() else 0)
    end = float(f"{_BEYOND_THE_LAST * _PROBED_WAVENUMBERS[last]:.2g}")
    return over({name: {"from": 0, "to": end, "points": _WAVENUMBERS}})
