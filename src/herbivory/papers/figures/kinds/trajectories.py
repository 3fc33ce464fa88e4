"""The kinds of panel that show the variables along a run: `series`, `field` and `orbit`.

Each shows formulas of the variables, such as log(N) or N(t - tau), on the part of the run that `at` picks.
The records of the three kinds are at the end.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import xarray as xr

from herbivory.analysis.stability.equilibrium import choose_equilibrium
from herbivory.errors import InputError
from herbivory.measures.derived import formula_of_state, model_of, parameters_of
from herbivory.measures.solver_notes import setup_of
from herbivory.model.formula import POSITIONS, at_rest, evaluate
from herbivory.model.model import Model
from herbivory.papers.figures.canvas import Canvas
from herbivory.papers.figures.panel_kind import RUN_KEYS, STYLE_KEYS, Checker, PanelKind
from herbivory.plotting import images, panels
from herbivory.plotting.labels import add_units, label, typeset_formula
from herbivory.plotting.replicates import draw_band, typical_replicate
from herbivory.plotting.style import RED, SERIES_WIDTH

if TYPE_CHECKING:
    from herbivory.papers.figures.schema import Layer

_MOST_DEFAULT_SERIES = 6  # This is the number of colours in our style.
_FIELD_ROW_HEIGHT = 2.8  # In inches.
_ORBIT_WIDTH = 0.6  # In points. An orbit is thin, because it passes close to itself many times.
_ORBIT_MARGIN = 0.05  # This fraction of the horizontal axis is left free at each end.
_TICKS_IN_3D = 4  # More would overlap along a foreshortened axis.
_ZOOM_IN_3D = 0.78  # This leaves room for the labels.


# What the three kinds have in common.


def label_formula(values: xr.DataArray, formula: str) -> str:
    """Return the axis label of a formula: the model's if it is just a name, or else the formula itself."""
    if values.name:
        return label(values)
    return typeset_formula(formula)


def _space_dims(canvas: Canvas, layer: Layer, values: xr.DataArray) -> list[str]:
    """Return the dimensions of the values that are positions.

    If the model declares `x` or `y` itself, a dimension of that name is a varied parameter and no position.
    """
    model = model_of(canvas.stored_result(layer))
    return [name for name in POSITIONS if name in values.dims and not model.declares(name)]


def _average_over_space(canvas: Canvas, layer: Layer, values: xr.DataArray) -> xr.DataArray:
    """Return the spatial mean of values over time. A profile at a single time stays as it is."""
    if "time" not in values.dims:
        return values
    return values.mean(_space_dims(canvas, layer, values), keep_attrs=True)


# The kind `series`.


def _default_series(model: Model) -> list[str]:
    return list(model.own_variables[:_MOST_DEFAULT_SERIES])


def _check_series(checker: Checker, layer: Layer) -> set[str]:
    # A series runs along time or space, so one of the axes that are left must not be an axis of the sweep.
    swept = checker.setup(layer).axes
    if all(axis in swept for axis in checker.axes):
        raise checker.wrong_axes(layer, "several times or places")
    return checker.check_run_formulas(layer)


def _draw_series(canvas: Canvas, layer: Layer) -> None:
    """Draw each formula against time, in space as its mean. At a single time, draw it against space."""
    axes = canvas.axes_for(layer)
    for formula in canvas.formulas(layer):
        values = canvas.run_values(layer, formula)
        name = label_formula(values, formula)
        short_name = typeset_formula(formula)
        space_dims = _space_dims(canvas, layer, values)

        y_label = name
        if "time" in values.dims:
            across, draw = "time", panels.series
            values = _average_over_space(canvas, layer, values)
            if space_dims:
                y_label = add_units(f"spatial mean of {short_name}", values)
        else:
            across, draw = space_dims[0], panels.curve
        canvas.add_y_label(layer, y_label, short_name)

        typical = typical_replicate(values)
        for selection, entry in canvas.split_into_curves(layer, typical, across, name):
            style = canvas.next_style(layer)
            draw(axes, typical.isel(selection), entry, linewidth=SERIES_WIDTH, **style)
            draw_band(axes, values.isel(selection), style["color"])


# The kind `field`.


def _check_field(checker: Checker, layer: Layer) -> set[str]:
    is_in_plane = list(checker.setup(layer).problem.positions) == ["x", "y"]
    is_snapshot = is_in_plane and checker.axes == ["x", "y"]
    if not is_snapshot and checker.axes != ["time", "x"]:
        needed = "a run in space, one value of each varied parameter, and in the plane one time"
        raise checker.wrong_axes(layer, needed)
    return checker.check_run_formulas(layer)


def _draw_field(canvas: Canvas, layer: Layer) -> None:
    """Draw a formula over space and time, or over the plane at one time.

    With the key `contours`, a space-time field is drawn as contours, and a snapshot shows only where the
    formula is above that level.
    """
    (formula,) = canvas.formulas(layer)
    values = canvas.run_values(layer, formula)
    is_snapshot = "time" not in values.dims
    if is_snapshot and layer.contours is not None:
        image = images.draw_snapshot(canvas.axes, values > layer.contours)
    elif is_snapshot:
        image = images.draw_snapshot(canvas.axes, values)
    elif layer.contours is not None:
        image = images.draw_contours(canvas.axes, values, layer.contours)
    else:
        image = images.field(canvas.axes, values, bar=False)
    canvas.add_image(image, label_formula(values, formula))
    canvas.add_settings(values)


# The kind `orbit`.


def _default_orbit(model: Model) -> list[str]:
    """Return the first three variables. A single one is shown against its own value one delay earlier."""
    if len(model.own_variables) > 1:
        return list(model.own_variables[:3])
    (variable,) = model.own_variables
    delay = model.delays[0] if model.delays else None
    if isinstance(delay, str):
        return [variable, f"{variable}(t - {delay})"]
    if isinstance(delay, float):
        return [variable, f"{variable}(t - {delay:.15g})"]
    return [variable]  # This is too little for an orbit, so the check asks for `show`.


def _is_orbit_3d(layer: Layer, model: Model) -> bool:
    return len(layer.formulas(model)) == 3


def _check_orbit(checker: Checker, layer: Layer) -> set[str]:
    if "time" not in checker.axes:
        raise checker.wrong_axes(layer, "several times")
    if len(layer.formulas(checker.setup(layer).model)) not in (2, 3):
        message = "an orbit needs two or three formulas, such as [N, N(t - tau)]."
        raise checker.source.error(("show",), message)
    return checker.check_run_formulas(layer)


def _draw_orbit(canvas: Canvas, layer: Layer) -> None:
    """Draw two or three formulas against each other, with the start and the equilibrium.

    In space, the orbit is that of their spatial means.
    """
    axes = canvas.axes
    formulas = canvas.formulas(layer)
    coordinates = [
        _average_over_space(canvas, layer, canvas.run_values(layer, formula)) for formula in formulas
    ]
    for selection, entry in canvas.split_into_curves(layer, coordinates[0], "time"):
        path = [coordinate.isel(selection) for coordinate in coordinates]
        style = canvas.next_style(layer)
        if not layer.dashes:
            style["linestyle"] = "-"  # Dashes would be lost where the turns of an orbit overlap.
        axes.plot(*path, label=entry, linewidth=_ORBIT_WIDTH, **style)
        _mark_start(axes, path)
        _mark_equilibrium(canvas, layer, path[0])

    for letter, coordinate, formula in zip("xyz", coordinates, formulas, strict=False):
        axes.set(**{f"{letter}label": label_formula(coordinate, formula)})
    if len(formulas) == 2:
        axes.set_xmargin(_ORBIT_MARGIN)
    else:
        _tidy_3d_axes(axes)


def _mark_start(axes: Any, path: list[xr.DataArray]) -> None:
    """Mark the first point of an orbit, if the run is kept from t = 0 and all formulas have a value there."""
    start = [coordinate[:1] for coordinate in path]
    if start[0]["time"] == 0 and all(coordinate.notnull() for coordinate in start):
        axes.plot(*start, "o", color=RED, label="start")


def _mark_equilibrium(canvas: Canvas, layer: Layer, orbit: xr.DataArray) -> None:
    """Mark the equilibrium that belongs to an orbit, if there is one to choose."""
    try:
        position = _locate_equilibrium(canvas, layer, orbit)
    except InputError:
        return
    canvas.axes.plot(*([value] for value in position), "k+", markersize=6, label="equilibrium")


def _locate_equilibrium(canvas: Canvas, layer: Layer, orbit: xr.DataArray) -> list[float]:
    """Evaluate the layer's formulas at the equilibrium, for the parameter values of this orbit."""
    run = canvas.stored_result(layer)
    setup = setup_of(run)
    run = run.sel({dim: orbit[dim] for dim in run.dims if dim in setup["vary"]})
    model = model_of(run)
    parameters = model.values({name: float(value) for name, value in parameters_of(run).items()})
    state = choose_equilibrium(model, parameters, setup["near"])

    # An equilibrium has no time or position. A formula that needs one gives NaN, and so no mark.
    known: dict[str, Any] = dict.fromkeys(("t", *POSITIONS), float("nan"))
    known.update(canvas.material.values)
    known.update(parameters)
    known.update(zip(model.variables, state, strict=True))
    position = []
    for formula in canvas.formulas(layer):
        without_delays = at_rest(formula_of_state(model, formula, known))
        position.append(float(evaluate(without_delays, known)))
    return position


def _tidy_3d_axes(axes: Any) -> None:
    from matplotlib.ticker import MaxNLocator

    for axis in (axes.xaxis, axes.yaxis, axes.zaxis):
        axis.set_major_locator(MaxNLocator(_TICKS_IN_3D))
        axis.set_pane_color("white")
    axes.tick_params(pad=0)
    axes.set_box_aspect(None, zoom=_ZOOM_IN_3D)


KINDS = (
    PanelKind(
        name="series",
        keys=RUN_KEYS | STYLE_KEYS | {"side"},
        reads="runs",
        default_show=_default_series,
        check=_check_series,
        draw=_draw_series,
    ),
    PanelKind(
        name="field",
        keys=RUN_KEYS | {"contours"},
        reads="runs",
        shows_one_formula=True,
        check=_check_field,
        draw=_draw_field,
        row_height=_FIELD_ROW_HEIGHT,
    ),
    PanelKind(
        name="orbit",
        keys=RUN_KEYS | STYLE_KEYS,
        reads="runs",
        default_show=_default_orbit,
        check=_check_orbit,
        draw=_draw_orbit,
        is_3d=_is_orbit_3d,
    ),
)
