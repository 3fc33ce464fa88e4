"""Write the Python source of a kernel: the model's rates, inside the template of a method."""

from dataclasses import dataclass
from pathlib import Path

import jinja2
import sympy

from herbivory.model.formula import MOVEMENT, Call, Node, Past
from herbivory.model.model import Model
from herbivory.model.names import identifier
from herbivory.model.symbolic import Expr, code, parameter
from herbivory.solve.economise import factor, fuse, group_past, hoist, hoist_drives
from herbivory.solve.kernel import LANES, Variant
from herbivory.solve.stencil import Stencil

_TEMPLATES = jinja2.Environment(
    loader=jinja2.FileSystemLoader(Path(__file__).parent / "templates"),
    trim_blocks=True,
    lstrip_blocks=True,
    undefined=jinja2.StrictUndefined,
)


@dataclass(frozen=True)
class Read:
    """A value that a formula uses: `name = array[row, cell + offset]`."""

    name: str
    array: str  # y, or past<n> for the nth delay that acts
    row: int
    offset: int


@dataclass(frozen=True)
class Cell:
    index: int | None  # None for the inner cells, or for the lanes of a well-mixed run
    reads: list[Read]
    rates: list[str]
    couplings: set[tuple[int, int]]  # from an equation to a present value that it uses: in cells, and in rows


def write_kernel(model: Model, variant: Variant) -> str:
    reach = model.reach if variant.boundary else 0
    constants: dict[Expr, Expr] = {sympy.Symbol("h"): sympy.Symbol("c0")}
    fused = variant.method == "rk4" and not variant.boundary
    drives: dict[Expr, Expr] | None = {} if fused else None  # only the lanes kernel computes them apart
    cells = [
        _cell(model, variant, index, constants, drives) for index in (None, *range(reach), *range(-reach, 0))
    ]
    inputs = {str(parameter(name)): f"p[{name!r}]" for name in model.file.parameters}
    inputs |= {name: f"given[{name!r}]" for name in ("h", "dx", "length")}
    for side in ("left", "right"):
        inputs |= {f"{side}_{identifier(name)}": f"given[{f'{side} {name}'!r}]" for name in model.variables}
    if variant.boundary:
        constants.setdefault(sympy.Symbol("dx"), sympy.Symbol(f"c{len(constants)}"))
    used = {str(symbol) for constant in constants for symbol in constant.free_symbols}
    return _TEMPLATES.get_template("rk4_lanes.py.jinja" if fused else f"{variant.method}.py.jinja").render(
        inputs={name: value for name, value in inputs.items() if name in used},
        constants=[code(constant) for constant in constants],
        drives={str(name): code(formula) for formula, name in (drives or {}).items()},
        dx=constants.get(sympy.Symbol("dx")),
        cells=cells,
        reach=reach,
        couplings=sorted(set().union(*(cell.couplings for cell in cells))),
        spatial=variant.boundary is not None,
        euler=variant.method == "euler",
        variables=[identifier(name) for name in model.variables],
        delayed=[model.variables.index(name) for name in variant.delayed(model)],
        delays=range(len(variant.acting)),
        lanes=LANES,
    )


def _cell(
    model: Model,
    variant: Variant,
    index: int | None,
    constants: dict[Expr, Expr],
    drives: dict[Expr, Expr] | None,
) -> Cell:
    stencil = Stencil(variant.boundary or "periodic", index)
    equations = [_specialise(equation, model, variant) for equation in model.equations.values()]
    rates = [stencil.value(equation, model.variables) for equation in equations]
    reads = {symbol: _read(model, variant, *read) for symbol, read in stencil.reads.items()}
    named = {symbol: sympy.Symbol(read.name) for symbol, read in reads.items()}
    changing = {*named.values(), *sympy.symbols("t x")}
    step = sympy.Symbol("h")  # it joins the constant factor of each term
    terms = [[step * term for term in sympy.Add.make_args(rate.xreplace(named))] for rate in rates]
    rates = [group_past(hoist(factor(each, changing), changing, constants)) for each in terms]
    couplings = {
        (read.offset, read.row - row)
        for row, rate in enumerate(rates)
        for symbol, read in reads.items()
        if read.array == "y" and named[symbol] in rate.free_symbols
    }
    # Next to a wall the differences have fewer terms. They must cancel exactly, to keep a uniform state so.
    neighbours = {named[s] for s, read in reads.items() if read.offset and variant.boundary != "periodic"}
    rates = [fuse(rate, neighbours) for rate in rates]
    if drives is not None:
        rates = [hoist_drives(rate, drives) for rate in rates]
    return Cell(index, sorted(reads.values(), key=lambda read: read.name), list(map(code, rates)), couplings)


def _specialise(node: Node, model: Model, variant: Variant) -> Node:
    """Without zero delays and parameters, with whole exponents as numbers, and without movement if well mixed."""
    if isinstance(node, Past) and model.delays.index(node.delay) not in variant.acting:
        return node.variable
    if not isinstance(node, Call):
        return 0.0 if node in variant.zeros else node
    if node.name in MOVEMENT and not variant.boundary:
        return 0.0
    args = [_specialise(arg, model, variant) for arg in node.args]
    if node.name == "^" and isinstance(args[1], str) and args[1] in (powers := dict(variant.powers)):
        args[1] = float(powers[args[1]])
    return Call(node.name, tuple(args))


def _read(model: Model, variant: Variant, what: str | Past, offset: int) -> Read:
    if isinstance(what, Past):
        array = f"past{variant.acting.index(model.delays.index(what.delay))}"
        variable, row = what.variable, variant.delayed(model).index(what.variable)
    else:
        array, variable, row = "y", what, model.variables.index(what)
    side = f"{'w' if offset < 0 else 'e'}{abs(offset)}" if offset else ""  # west or east of the cell
    return Read(f"{array}{side}_{identifier(variable)}", array, row, offset)
