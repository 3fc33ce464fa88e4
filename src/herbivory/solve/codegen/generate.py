"""Write the Python source of a compiled right-hand side: the model's formulas inside a method's template.

The templates are in `templates/`, and each opens with a comment on what it writes:

    rk4, rk4_lanes, euler   a compiled stepper, which takes a block of fixed steps
    adaptive, noisy         the functions that those solvers call at each stage
    header, rates, jump, calls   the parts that these have in common

`write_source` lists, with a comment, every name that the templates can use. The source must keep to the small
part of Python that the package `compiling` translates.
"""

import itertools
import math
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import jinja2
import sympy

from herbivory.domain.grid import SIDES
from herbivory.domain.profiles import MARGIN
from herbivory.domain.stencil import SPACINGS, Cell
from herbivory.model.formula import Table, walk
from herbivory.model.model import Model
from herbivory.model.names import identifier
from herbivory.model.symbolic import Expr, code, parameter, table_lines
from herbivory.solve.codegen.formulas import Formulas, FormulaWriter, Read
from herbivory.solve.codegen.variant import Equations, Variant

_CELL_COUNTS = sympy.symbols("nx ny")

# A well-mixed Runge-Kutta step is *fused* for up to this many variables: its stages share their loops and
# keep their values in the processor's registers. The stages of more do not fit there, and take long to
# compile.
_MOST_FUSED_VARIABLES = 8

_TEMPLATES = jinja2.Environment(
    loader=jinja2.FileSystemLoader(Path(__file__).parent / "templates"),
    trim_blocks=True,
    lstrip_blocks=True,
    undefined=jinja2.StrictUndefined,
)


def write_source(model: Model, variant: Variant, equations: Equations) -> str:
    """Return the source of the module that computes a model's equations for a variant."""
    dimensions = len(variant.ends)
    reach = model.reach if dimensions else 0
    # The kinds of cell along one axis: those near the lower end, the inner ones, and those near the upper
    # end.
    kinds_along_axis = (*range(reach), None, *range(-reach, 0))
    cells = list(itertools.product(kinds_along_axis, repeat=dimensions))
    is_fused = variant.method == "rk4" and dimensions == 0 and len(model.variables) <= _MOST_FUSED_VARIABLES

    # Writing the formulas also collects their constants, their forcing and their couplings.
    writer = FormulaWriter(model, variant, equations)
    fused_rates = None
    if is_fused:
        fused_rates = writer.write_rates(writer.inner_cell, hoist_forcing=True)
    functions = _write_cell_functions(writer, cells, is_fused)
    switches = writer.write_switches()
    lags = writer.write_lags()
    constants = writer.constants
    for needed_by_loops in (*SPACINGS[:dimensions], *_CELL_COUNTS[:dimensions]):
        constants.setdefault(needed_by_loops, sympy.Symbol(f"c{len(constants)}"))
    indexing = _Indexing(reach, constant_count=len(constants), profile_count=len(equations.profiles))

    template = "rk4_lanes" if is_fused else variant.method
    return _TEMPLATES.get_template(f"{template}.py.jinja").render(
        method=variant.method,
        # The names of the variables, the indices of those with a history, and the indices 0, 1, ... of
        # the acting delays.
        variables=[identifier(name) for name in model.variables],
        delayed=[model.variables.index(name) for name in variant.delayed(model)],
        delays=range(len(variant.acting)),
        # The domain, its kinds of cell, and the names of the constants that hold its spacings and cell
        # counts.
        spatial=dimensions > 0,
        plane=dimensions > 1,
        kinds_along_axis=kinds_along_axis,
        inner_cell=writer.inner_cell,
        dx=constants.get(SPACINGS[0]),
        dy=constants.get(SPACINGS[1]),
        nx=constants.get(_CELL_COUNTS[0]),
        ny=constants.get(_CELL_COUNTS[1]),
        # The source of each constant and of each name that those use, and the lines that define the tables.
        constants=_source_by_name(constants),
        inputs=_inputs_of_constants(model, constants),
        tables=table_lines(_tables_in(model, variant)),
        # The formulas, by the name of their function and by the kind of cell.
        functions=functions,
        convolution_count=len(equations.convolutions),
        # For a fused step: its rates, its forcing, and the rows of scratch space that the forcing needs.
        # Each part of it is stored for two times, and a row has room for four values of each variable.
        fused_rates=fused_rates,
        forcing=_source_by_name(writer.forcing),
        forcing_rows=math.ceil(len(writer.forcing) / (2 * len(model.variables))),
        # For variable steps: the delays that vary with their numbers, the switches, and the Jacobian's
        # pattern.
        lags=lags,
        varying_delays=list(equations.lags),
        switches=switches,
        switch_count=len(equations.switches),
        couplings=sorted(writer.couplings | _couplings_through_lags(model, variant, equations)),
        # Functions that write small pieces of source.
        element=indexing.element,
        bounds=indexing.bounds,
        for_each=_for_each,
    )


def _write_cell_functions(
    writer: FormulaWriter, cells: list[Cell], is_fused: bool
) -> dict[str, dict[Cell, Formulas]]:
    """Write the formulas of each function that loops over lanes, for each kind of cell.

    A fused step holds its rates itself, so it needs such a function only for its jumps.
    """
    equations = writer.equations
    functions = {}
    if is_fused:
        others = {"jumps": equations.jumps}
    else:
        functions["rates"] = {cell: writer.write_rates(cell) for cell in cells}
        others = {
            "outputs": equations.outputs,
            "noise": equations.noise,
            "jumps": equations.jumps,
            "sources": equations.sources,
        }
    for name, formulas in others.items():
        if formulas:
            functions[name] = {cell: writer.write_values(formulas, cell) for cell in cells}
    return functions


def _source_by_name(hoisted: dict[Expr, Expr]) -> dict[str, str]:
    return {str(symbol): code(expr) for expr, symbol in hoisted.items()}


def _tables_in(model: Model, variant: Variant) -> list[Table]:
    parts = list(model.parts)
    for formula in (*variant.conditions, *variant.jumps):
        parts += walk(formula)
    return [part for part in parts if isinstance(part, Table)]


def _couplings_through_lags(model: Model, variant: Variant, equations: Equations) -> set[tuple[int, ...]]:
    """Return the widest coupling within a cell if a delay varies, since that can couple any two variables."""
    if not equations.lags:
        return set()
    same_cell = [0] * max(len(variant.ends), 1)
    return {(*same_cell, len(model.variables) - 1)}


def _inputs_of_constants(model: Model, constants: Iterable[Expr]) -> dict[str, str]:
    """Return where the generated function `constants(p, given)` finds each name that it uses.

    `rhs.CompiledRhs.constants` calls it with the parameters as `p`, and with all else as `given`.
    """
    inputs = {str(parameter(name)): f"p[{name!r}]" for name in model.value_names}
    for name in ("h", "dx", "length", "nx", "dy", "width", "ny"):
        inputs[name] = f"given[{name!r}]"
    for side in SIDES:
        for variable in model.variables:
            key = f"{side} {variable}"
            inputs[f"{side}_{identifier(variable)}"] = f"given[{key!r}]"
    used = {str(symbol) for constant in constants for symbol in constant.free_symbols}
    return {name: source for name, source in inputs.items() if name in used}


def _for_each(pattern: str, items: Iterable[Any]) -> str:
    """Return the pattern once for each item, each followed by a comma, as in a list of arguments.

    In the pattern, {item} is the item and {index} its place. So "k_{item}" and ["u", "v"] give "k_u, k_v, ".
    """
    return "".join(pattern.format(item=item, index=index) + ", " for index, item in enumerate(items))


@dataclass(frozen=True)
class _Indexing:
    """Writes the bounds of the loops in `rates.py.jinja`, and the array elements that are read inside them.

    In those loops the cell (ix, iy) is the lane i = ix*ny + iy, and on a line i = ix.

    Attributes:
        reach: How many cells to each side a formula reads.
        constant_count: The number of rows in the array `c` before the profiles begin.
        profile_count: The number of profiles. `c` has all of them at one position, and then all at the next.
    """

    reach: int
    constant_count: int
    profile_count: int

    def bounds(self, kind: int | None, cell_count: str, low: str = "", high: str = "") -> str:
        """Return the arguments of `range` for the cells of one kind along an axis.

        Args:
            kind: The cell's index if it is near an end, which is negative at the upper end, or None for the
                inner cells.
            cell_count: The name of the number of cells along the axis.
            low: The name of the first index that this thread computes, if threads divide the axis.
            high: The name of the index after its last.
        """
        if kind is None:
            first, after = str(self.reach), f"{cell_count} - {self.reach}"
        elif kind < 0:
            first, after = f"{cell_count} - {-kind}", f"{cell_count} - {-kind - 1}"
        else:
            first, after = str(kind), str(kind + 1)
        if low:
            return f"max({first}, {low}), min({after}, {high})"
        return f"{first}, {after}"

    def element(self, read: Read, cell: Cell = ()) -> str:
        """Return the array element that holds a value, for the lane i of a kind of cell."""
        if read.array == "profiles":
            # Profiles are tabulated at all faces and centres, from MARGIN half cells before the first face.
            # The offsets count from a cell's centre, which is one half cell beyond its lower face.
            shifts = [MARGIN + 1 + offset for offset in read.offsets]
            position = _index_on_wider_grid(shifts, per_cell=2, extra=2 * MARGIN + 1)
            return f"c[{self.constant_count + read.row} + {self.profile_count}*({position}), 0]"
        if read.array == "convolved":
            # The result of a convolution goes on for `reach` cells beyond each end.
            shifts = [self.reach + offset for offset in read.offsets]
            position = _index_on_wider_grid(shifts, per_cell=1, extra=2 * self.reach)
            return f"convolved[{read.row}, {position}]"

        # `rates.py.jinja` explains why the stride of the last axis is a variable, `one`.
        strides = ("ny", "one") if len(cell) == 2 else ("one",)
        lane = "i"
        for kind, offset, cell_count, stride in zip(cell, read.offsets, ("nx", "ny"), strides, strict=False):
            if offset != 0:
                lane += f" + ({_wrap_offset(kind, offset, cell_count)})*{stride}"
        return f"{read.array}[{read.row}, {lane}]"


def _index_on_wider_grid(shifts: list[int], per_cell: int, extra: int) -> str:
    """Return the flat index of a position on a grid with per_cell*cells + extra positions along each axis.

    Along each axis, the position is per_cell times the cell's index, plus the shift.
    """
    along_x = f"{per_cell}*ix + {shifts[0]}"
    if len(shifts) == 1:
        return along_x
    return f"({along_x})*({per_cell}*ny + {extra}) + {per_cell}*iy + {shifts[1]}"


def _wrap_offset(kind: int | None, offset: int, cell_count: str) -> str:
    """Return the distance in cells to a neighbour, which may lie across the ends of a periodic axis."""
    if kind is not None and kind >= 0 and kind + offset < 0:
        return f"{offset} + {cell_count}"
    if kind is not None and kind < 0 and kind + offset >= 0:
        return f"{offset} - {cell_count}"
    return str(offset)
