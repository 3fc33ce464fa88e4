"""Write the Python source of a kernel: the model's formulas, inside the template of a method."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import jinja2
import sympy

from herbivory.grid.profiles import MARGIN
from herbivory.grid.stencil import DX
from herbivory.model.formula import Table, walk
from herbivory.model.model import Model
from herbivory.model.names import identifier
from herbivory.model.symbolic import code, parameter, table_lines
from herbivory.solve.codegen.formulas import Read, Translator
from herbivory.solve.codegen.variant import Equations, Variant

_TEMPLATES = jinja2.Environment(
    loader=jinja2.FileSystemLoader(Path(__file__).parent / "templates"),
    trim_blocks=True,
    lstrip_blocks=True,
    undefined=jinja2.StrictUndefined,
)


def write_kernel(model: Model, variant: Variant, equations: Equations) -> str:
    translator = Translator(model, variant, equations)
    spatial = variant.boundary is not None
    in_lanes = variant.method == "rk4" and not spatial
    reach = model.reach if spatial else 0

    inner = translator.rates(hoist_forcing=in_lanes)
    ends = {cell: translator.rates(cell) for cell in (*range(reach), *range(-reach, 0))}
    functions = {"rates": (inner, ends)}
    for name in (name for name in ("outputs", "noise", "jumps") if getattr(equations, name)):
        functions[name] = translator.rates(of=name), {cell: translator.rates(cell, of=name) for cell in ends}
    switches, lags = translator.switches(), translator.lags()
    formulas = (*model.parts, *(part for each in variant.conditions + variant.jumps for part in walk(each)))
    constants = translator.constants
    if spatial:
        constants.setdefault(DX, sympy.Symbol(f"c{len(constants)}"))

    return _TEMPLATES.get_template(f"{'rk4_lanes' if in_lanes else variant.method}.py.jinja").render(
        method=variant.method,
        spatial=spatial,
        reach=reach,
        variables=[identifier(name) for name in model.variables],
        delayed=[model.variables.index(name) for name in variant.delayed(model)],
        delays=range(len(variant.acting)),
        inputs=_inputs(model, constants),
        constants={str(name): code(formula) for formula, name in constants.items()},
        dx=constants.get(DX),
        forcing={str(name): code(formula) for formula, name in translator.forcing.items()},
        forcing_rows=math.ceil(len(translator.forcing) / (2 * len(model.variables))),
        inner=inner,
        functions=functions,
        lags=lags,
        varying=list(equations.lags),
        tables=table_lines(part for part in formulas if isinstance(part, Table)),
        switches=switches,
        switch_count=len(equations.switches),
        couplings=sorted(translator.couplings | _through_lags(model, equations)),
        element=_Layout(reach, len(constants), len(equations.profiles)).element,
        listed=_listed,
    )


@dataclass(frozen=True)
class _Layout:
    reach: int
    constants: int
    profiles: int

    def element(self, read: Read, cell: int | None = None) -> str:
        """The array element that a formula reads: in the cell with this index, or else in cell i = n + reach."""
        if read.array == "profiles":
            return f"c[{self._profile_row(read, cell)}, 0]"
        if cell is not None:
            return f"{read.array}[{read.row}, {cell + read.offset}]"
        if not read.offset:
            return f"{read.array}[{read.row}, i]"
        sign = "-" if read.offset < 0 else "+"
        return f"{read.array}[{read.row}, unsigned(n + {self.reach} {sign} {abs(read.offset)}*one)]"

    def _profile_row(self, read: Read, cell: int | None) -> str:
        """After the other constants come all profiles at the first position, then all at the next."""
        first = self.constants + (MARGIN + 1 + read.offset) * self.profiles + read.row
        if cell is None:
            return f"{first} + {2 * self.profiles}*i"
        index = f"(y.shape[1] - {-cell})" if cell < 0 else cell
        return f"{first} + {2 * self.profiles}*{index}"


def _through_lags(model: Model, equations: Equations) -> set[tuple[int, int]]:
    """A delay that varies can couple any two variables of a cell."""
    return {(0, len(model.variables) - 1)} if equations.lags else set()


def _inputs(model: Model, constants: dict[Any, Any]) -> dict[str, str]:
    """Where the function `constants` finds each name that it uses."""
    inputs = {str(parameter(name)): f"p[{name!r}]" for name in model.file.parameters}
    inputs |= {name: f"given[{name!r}]" for name in ("h", "dx", "length")}
    for side in ("left", "right"):
        inputs |= {f"{side}_{identifier(name)}": f"given[{f'{side} {name}'!r}]" for name in model.variables}
    used = {str(symbol) for constant in constants for symbol in constant.free_symbols}
    return {name: source for name, source in inputs.items() if name in used}


def _listed(pattern: str, items: Any) -> str:
    """The pattern once for each item, each followed by a comma. In it, {name} is the item and {n} its place."""
    return "".join(pattern.format(name=item, n=n) + ", " for n, item in enumerate(items))
