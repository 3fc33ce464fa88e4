"""Write the Python source of a kernel: the model's formulas, inside the template of a method."""

import itertools
import math
from pathlib import Path
from typing import Any

import jinja2
import sympy

from herbivory.domain.axis import SIDES
from herbivory.domain.stencil import SPACINGS
from herbivory.model.formula import Table, walk
from herbivory.model.model import Model
from herbivory.model.names import identifier
from herbivory.model.symbolic import code, parameter, table_lines
from herbivory.solve.codegen.formulas import Translator
from herbivory.solve.codegen.layout import Layout
from herbivory.solve.codegen.variant import Equations, Variant

_CELLS = sympy.symbols("nx ny")
_MOST_FUSED = (
    8  # variables. The stages of more do not fit the processor's registers, and take long to compile
)
_TEMPLATES = jinja2.Environment(
    loader=jinja2.FileSystemLoader(Path(__file__).parent / "templates"),
    trim_blocks=True,
    lstrip_blocks=True,
    undefined=jinja2.StrictUndefined,
)


def write_kernel(model: Model, variant: Variant, equations: Equations) -> str:
    translator = Translator(model, variant, equations)
    dimensions = len(variant.ends)
    is_fused = variant.method == "rk4" and not dimensions and len(model.variables) <= _MOST_FUSED
    reach = model.reach if dimensions else 0

    along_an_axis = (*range(reach), None, *range(-reach, 0))
    fused = translator.rates((), hoist_forcing=True) if is_fused else None
    wanted = ("jumps",) if is_fused else ("rates", "outputs", "noise", "jumps", "sources")
    cells = list(itertools.product(along_an_axis, repeat=dimensions))
    functions = {
        name: {cell: translator.rates(cell, of=name) for cell in cells}
        for name in wanted
        if getattr(equations, name)
    }
    switches, lags = translator.switches(), translator.lags()
    formulas = (*model.parts, *(part for each in variant.conditions + variant.jumps for part in walk(each)))
    constants = translator.constants
    for needed in (*SPACINGS[:dimensions], *_CELLS[:dimensions]):
        constants.setdefault(needed, sympy.Symbol(f"c{len(constants)}"))
    layout = Layout(reach, len(constants), len(equations.profiles))

    return _TEMPLATES.get_template(f"{'rk4_lanes' if is_fused else variant.method}.py.jinja").render(
        method=variant.method,
        spatial=dimensions > 0,
        along_an_axis=along_an_axis,
        variables=[identifier(name) for name in model.variables],
        delayed=[model.variables.index(name) for name in variant.delayed(model)],
        delays=range(len(variant.acting)),
        inputs=_inputs(model, constants),
        constants={str(name): code(formula) for formula, name in constants.items()},
        plane=dimensions > 1,
        dx=constants.get(SPACINGS[0]),
        dy=constants.get(SPACINGS[1]),
        nx=constants.get(_CELLS[0]),
        ny=constants.get(_CELLS[1]),
        forcing={str(name): code(formula) for formula, name in translator.forcing.items()},
        forcing_rows=math.ceil(len(translator.forcing) / (2 * len(model.variables))),
        fused=fused,
        inner=translator.inner,
        convolutions=len(equations.convolutions),
        functions=functions,
        lags=lags,
        varying=list(equations.lags),
        tables=table_lines(part for part in formulas if isinstance(part, Table)),
        switches=switches,
        switch_count=len(equations.switches),
        couplings=sorted(translator.couplings | _through_lags(model, variant, equations)),
        element=layout.element,
        bounds=layout.bounds,
        listed=_listed,
    )


def _through_lags(model: Model, variant: Variant, equations: Equations) -> set[tuple[int, ...]]:
    """A delay that varies can couple any two variables of a cell."""
    same_cell = [0] * max(len(variant.ends), 1)
    return {(*same_cell, len(model.variables) - 1)} if equations.lags else set()


def _inputs(model: Model, constants: dict[Any, Any]) -> dict[str, str]:
    """Where the function `constants` finds each name that it uses."""
    inputs = {str(parameter(name)): f"p[{name!r}]" for name in model.value_names}
    inputs |= {name: f"given[{name!r}]" for name in ("h", "dx", "length", "nx", "dy", "width", "ny")}
    for side in SIDES:
        inputs |= {f"{side}_{identifier(name)}": f"given[{f'{side} {name}'!r}]" for name in model.variables}
    used = {str(symbol) for constant in constants for symbol in constant.free_symbols}
    return {name: source for name, source in inputs.items() if name in used}


def _listed(pattern: str, items: Any) -> str:
    """The pattern once for each item, each followed by a comma. In it, {name} is the item and {n} its place."""
    return "".join(pattern.format(name=item, n=n) + ", " for n, item in enumerate(items))
