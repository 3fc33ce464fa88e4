"""The kinds of panel that show all equilibria of a model: `nullclines` and `branches`.

A nullcline of a model of two variables is a curve in the phase plane on which the rate of one variable is
zero. Equilibria lie where two of them cross. The rates are those of a uniform, constant state, in which a
delayed variable equals the present one. They are evaluated on a mesh, and their zero contours are drawn.

Branches are the equilibria and the cycles as functions of one parameter, which
`herbivory.analysis.continuation` follows. A panel of them may also show the simulated points of a run that
varies the same parameter. The records of the two kinds are at the end.
"""

from __future__ import annotations

import logging
import re
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr

from herbivory.analysis.stability.bounded.ends import DomainError, parse_end_values
from herbivory.analysis.stability.bounded.operator import Domain
from herbivory.analysis.stability.bounded.spectrum import growth_on
from herbivory.analysis.stability.dispersion import dispersion_at
from herbivory.analysis.stability.equilibrium import find_equilibria
from herbivory.arrays import Array
from herbivory.io.document import Source
from herbivory.measures.derived import model_of
from herbivory.measures.solver_notes import setup_of
from herbivory.model.derivatives import rates
from herbivory.model.formula import evaluate
from herbivory.model.model import Model
from herbivory.model.names import declared, spelt_out
from herbivory.model.parser import parse
from herbivory.model.structure import require_smooth
from herbivory.model.typeset import symbol
from herbivory.papers.figures.canvas import Canvas
from herbivory.papers.figures.kinds.measures import draw_simulated_points
from herbivory.papers.figures.panel_kind import MODEL_KEYS, RUN_KEYS, Checker, PanelKind
from herbivory.papers.quantities.kinds.continuation import branch_names, branches
from herbivory.papers.quantities.kinds.runs import evaluate_measures
from herbivory.papers.quantities.schema import Quantity, axis_values
from herbivory.plotting.branches import draw_branches, extremes_of
from herbivory.plotting.labels import label_from_model, typeset_formula, typeset_name
from herbivory.plotting.panels import choose_scale
from herbivory.plotting.style import RED
from herbivory.problem.schema import Space

if TYPE_CHECKING:
    from herbivory.papers.figures.schema import AxisEntry, Layer

_MESH_POINTS = 400  # Along each side of the phase plane.
_BEYOND_EQUILIBRIA = 2  # By default the plane reaches to this multiple of the outermost equilibrium.
_LOG_AXIS_RATIO = 1000  # By default a logarithmic side spans this factor.
_MARGIN = 0.02  # A side starts this fraction early, so that a nullcline along an axis is found and seen.


# The kind `nullclines`.


def _check_nullclines(checker: Checker, layer: Layer) -> set[str]:
    model, source = checker.catalogue.model, checker.source
    model.with_parameters(layer.parameters, source.under("parameters"))  # This refuses unknown parameters.
    with source.at("show"):
        for name in layer.show:
            declared(name, model.variables, "variable")
    if len(model.variables) != 2 or len(set(layer.show)) == 1:
        raise source.error((), "nullclines need a model of two variables, and `show` names both or none.")
    return set()


def _draw_nullclines(canvas: Canvas, layer: Layer) -> None:
    """Draw both nullclines, and the equilibria as dots: filled if they are stable, and hollow if not."""
    model = canvas.material.model.with_parameters(layer.parameters, Source()).for_analysis
    parameters = model.values()
    x_name, y_name = (declared(name, model.variables) for name in layer.show or model.variables)
    # These are the places of the horizontal and the vertical variable in the model's state.
    order = [model.variables.index(x_name), model.variables.index(y_name)]

    equilibria = find_equilibria(model, parameters).states
    x = _mesh_side(canvas.panel.x, equilibria[:, order[0]])
    y = _mesh_side(canvas.panel.y, equilibria[:, order[1]])
    for name in (x_name, y_name):
        style = canvas.next_style(layer)
        for line in _trace_nullcline(model, name, order, x, y):
            canvas.axes.plot(line[:, 0], line[:, 1], label=f"$d{symbol(name)}/dt = 0$", **style)

    for state in equilibria:
        if dispersion_at(model, state, parameters).growth(np.zeros(1))[0] < 0:
            fill, entry = "black", "stable equilibrium"
        else:
            fill, entry = "white", "unstable equilibrium"
        canvas.axes.plot(*state[order], "ko", markerfacecolor=fill, label=entry)

    canvas.axes.set(
        xlim=(x[0], x[-1]),
        ylim=(y[0], y[-1]),
        xlabel=label_from_model(model, x_name),
        ylabel=label_from_model(model, y_name),
    )


def _mesh_side(entry: AxisEntry, equilibria: Array) -> Array:
    """Return one side of the mesh. It covers the axis's `range`, or else 0 and the equilibria."""
    low, high = entry.range or (None, None)
    if high is None:
        # Without a positive equilibrium the product is 0, and the side then ends at 1.
        high = _BEYOND_EQUILIBRIA * equilibria.max(initial=0) or 1
    if entry.scale == "log":
        return np.geomspace(low or high / _LOG_AXIS_RATIO, high, _MESH_POINTS)
    if low is None:
        low = _BEYOND_EQUILIBRIA * equilibria.min(initial=0)
    return np.linspace(low - _MARGIN * (high - low), high, _MESH_POINTS)


def _trace_nullcline(model: Model, variable: str, order: list[int], x: Array, y: Array) -> list[Array]:
    """Find the curves on which a variable's rate is zero.

    Args:
        model: A model of two variables.
        variable: The variable whose rate is meant.
        order: The places of the horizontal and the vertical variable in the model's state.
        x: The mesh along the horizontal side.
        y: The mesh along the vertical side.

    Returns:
        An array [point, 2] of x and y for each piece of the nullcline. NaN marks a gap.
    """
    import contourpy  # It comes with matplotlib, and only drawing needs it.

    parameters = model.values()

    def rate_at(points: Array) -> Array:
        states = points[..., np.argsort(order)]
        return rates(model, states, parameters)[..., model.variables.index(variable)]

    on_mesh = rate_at(np.stack(np.meshgrid(x, y), axis=-1))
    typical_size = np.nanmedian(np.abs(on_mesh))
    pieces = []
    for contour in contourpy.contour_generator(x, y, np.ma.masked_invalid(on_mesh)).lines(0):
        points = np.asarray(contour)
        # The rate also changes its sign at a pole. There it is large, and on a nullcline it is small.
        is_zero = np.abs(rate_at(points)) < typical_size
        pieces.append(np.where(is_zero[:, None], points, np.nan))
    return pieces


# The kind `branches`.


@dataclass(frozen=True)
class _Diagram:
    """The branches that a layer shows.

    Attributes:
        model: The model whose branches they are: that of the layer's run, or else the paper's.
        parameter: The parameter along which they were followed.
        parameter_values: The values of it that the layer gives. The branches span their range.
        table: A row for each computed point of each branch, as `herbivory.plotting.branches` describes it.
    """

    model: Model
    parameter: str
    parameter_values: Array
    table: pd.DataFrame


def _is_variable(formula: str, model: Model) -> bool:
    """Tell whether a formula is just one of the model's variables, with a Greek letter spelt either way."""
    return spelt_out(formula) in map(spelt_out, model.variables)


def _check_branches(checker: Checker, layer: Layer) -> set[str]:
    catalogue, source = checker.catalogue, checker.source
    model = catalogue.model
    if layer.run and len(checker.varied_parameters(layer)) != 1:
        raise checker.wrong_axes(layer, "exactly one varied parameter")
    model.with_parameters(layer.parameters, source.under("parameters"))  # This refuses unknown parameters.
    if layer.run and layer.parameters:
        raise source.error(("parameters",), "with a `run`, its parameters apply. Remove these.")
    if len(layer.over) > 1 or not (layer.over or layer.run):
        raise source.error((), "branches need a `run` that varies one parameter, or one parameter in `over`.")
    if layer.run and any(name not in checker.setup(layer).axes for name in layer.over):
        raise source.error(("over",), "must be the parameter that the run varies.")
    with source.at("kind"):
        require_smooth(model, "continuation")

    used: set[str] = set()
    with source.at("show"):
        for formula in layer.show:
            if not _is_variable(formula, model):
                used |= catalogue.check_cycle_formula(formula)
    # `over` and `near` follow the same rules as for an equilibrium under `quantities`, so check them as one.
    keys = {"equilibrium": model.variables[0], "over": layer.over, "near": layer.near}
    used_by_keys, _ = catalogue.examine(Quantity.model_validate(keys), source)
    return used | used_by_keys


def _draw_branches(canvas: Canvas, layer: Layer) -> None:
    """Draw each formula along the branches, with the same measure of the run's points if there is a run."""
    summary = None
    if layer.run:
        summary = canvas.summary(layer)
        canvas.add_settings(summary["regime"])
        diagram = _follow_beside_run(layer, summary)
    else:
        model = canvas.material.model.with_parameters(layer.parameters, Source())
        ((parameter, axis),) = layer.over.items()
        diagram = _follow(model, parameter, axis_values(axis), layer.near)

    formulas = layer.formulas(diagram.model)
    for formula in formulas:
        colour = canvas.next_style(layer)["color"]
        short_name = typeset_formula(formula)
        if len(formulas) > 1:
            # The colours tell the formulas apart, so the simulated points take those of their branches.
            legend_suffix, simulated_colour = f" of {short_name}", colour
        else:
            legend_suffix, simulated_colour = "", RED

        heights = _evaluate_along_branches(diagram, formula, canvas.material.values)
        draw_branches(canvas.axes, diagram.table, heights, colour, legend_suffix)
        if summary is not None:
            for measure in _matching_measures(diagram.model, formula):
                values = evaluate_measures(summary, measure, canvas.material.values)
                entry = f"simulated{legend_suffix}"
                draw_simulated_points(
                    canvas.axes, values, summary["regime"], entry, color=simulated_colour, linestyle=""
                )
        canvas.add_y_label(layer, _label_along_branches(diagram.model, formula), short_name)

    x_label = label_from_model(diagram.model, diagram.parameter)
    canvas.axes.set(xlabel=x_label, xscale=choose_scale(diagram.parameter_values))


def _follow(model: Model, parameter: str, values: Array, near: dict[str, float]) -> _Diagram:
    """Follow the branches of a model over the range of these values of a parameter."""
    span = [float(values.min()), float(values.max())]
    return _Diagram(model, parameter, values, branches(model, parameter, span, near))


def _follow_beside_run(layer: Layer, summary: xr.Dataset) -> _Diagram:
    """Follow the branches of a run's own model, along the parameter that is left in its summary.

    The range is that of the run, unless the layer gives one in `over`. If the run is in space, only the
    equilibria are kept, because the cycles of the well-mixed model need not be those of the run.
    """
    setup = setup_of(summary)
    picked = {str(name): float(value) for name, value in summary.coords.items() if value.ndim == 0}
    model = model_of(summary).with_parameters(picked, Source())
    domain = None
    dimensions = 1
    if "space" in setup and model.moves:
        space = Space.model_validate(setup["space"])
        domain = Domain(space.grid, parse_end_values(space.values, model, Source()))
        dimensions = len(space.grid.axes)
    model = model.on_axes(dimensions)

    if layer.over:
        ((parameter, axis),) = layer.over.items()
        values = axis_values(axis)
    else:
        parameter = str(summary["regime"].dims[0])
        values = summary[parameter].values

    diagram = _follow(model, parameter, values, layer.near or setup["near"])
    if domain is None:
        return diagram
    return _Diagram(model, parameter, values, _equilibria_in_space(diagram, domain))


def _equilibria_in_space(diagram: _Diagram, domain: Domain) -> pd.DataFrame:
    """Return the rows of the equilibria, with their stability against every mode of the domain.

    The bifurcations of the well-mixed model are dropped, since another mode may turn unstable first. So are
    the states that are no equilibria between the ends, or whose modes there are not known, with a warning.
    """
    model = diagram.model
    table = diagram.table[diagram.table["kind"] == "equilibrium"].reset_index(drop=True)
    # At an equilibrium, a variable's maximum is its value. The states are an array [row, variable].
    states = table[[f"{name}_max" for name in model.variables]].to_numpy()
    growth = np.full(len(table), np.nan)
    is_kept = np.ones(len(table), bool)
    reason = ""
    for row, (state, value) in enumerate(zip(states, table["value"], strict=True)):
        try:
            growth[row] = growth_on(model, state, model.values({diagram.parameter: value}), domain)
        except DomainError as error:
            is_kept[row] = False
            reason = str(error)
    if reason:
        logging.getLogger("herbivory").warning(f"A panel of branches leaves out some equilibria: {reason}")
    return table.assign(stable=growth < 0, bifurcation="")[is_kept].reset_index(drop=True)


def _evaluate_along_branches(diagram: _Diagram, formula: str, constants: Any) -> list[Any]:
    """Return the heights of a formula for `draw_branches`. A variable has two, its maximum and its minimum.

    Args:
        diagram: The branches.
        formula: A variable, or a formula of the properties of a cycle, such as period/tau.
        constants: The values of the paper's parameters and exact quantities, by name.
    """
    model, table = diagram.model, diagram.table
    if _is_variable(formula, model):
        return extremes_of(table, declared(formula, model.variables))

    known = dict(constants)
    known.update(model.values({diagram.parameter: table["value"].to_numpy()}))
    known.update({name: table[name].to_numpy() for name in branch_names(model)})
    arrays = {name: np.asarray(value) for name, value in known.items()}
    return [np.asarray(evaluate(parse(formula, arrays), arrays))]


def _matching_measures(model: Model, formula: str) -> list[str]:
    """Return the formulas of a run's measures that mean the same as a formula along the branches."""
    if _is_variable(formula, model):
        variable = declared(formula, model.variables)
        return [f"{variable}_max", f"{variable}_min"]
    if "multiplier" in formula:
        return []  # A simulation does not measure Floquet multipliers.
    # A cycle has one period, but a summary has one for each variable.
    return [re.sub(r"\bperiod\b", f"{model.variables[0]}_period", formula)]


def _label_along_branches(model: Model, formula: str) -> str:
    """Return the axis label of a variable, of one property of a cycle, or of a formula of such properties."""
    if _is_variable(formula, model):
        return label_from_model(model, declared(formula, model.variables))
    meaning = branch_names(model).get(formula)
    if meaning is None:
        return typeset_formula(formula)
    # In a meaning such as "amplitude of N", the variable is set as a symbol.
    measure, _, variable = meaning.partition(" of ")
    if variable in model.variables:
        return f"{measure} of {typeset_name(variable)}"
    return meaning


KINDS = (
    PanelKind(
        name="nullclines",
        keys={"show", "parameters"},
        check=_check_nullclines,
        draw=_draw_nullclines,
    ),
    PanelKind(
        name="branches",
        keys=RUN_KEYS | MODEL_KEYS,
        reads="summaries",
        run_is_optional=True,
        check=_check_branches,
        draw=_draw_branches,
    ),
)
