"""Turn the formulas of `variant.Equations` into lines of Python, with a name for each value that they read.

For each kind of cell, `domain/stencil.py` converts a formula into a sympy expression, with differences in the
place of its space derivatives. This module names the values in it, has `optimise.py` rearrange it, and prints
it. The templates then assign each value that is read to its name, before the lines that use it.

The names in generated code are:

    y_N, past0_N      the variable N, now and at the first delay that acts
    yw1_N, ye2n1_N    the same one cell to the west, and two cells to the east and one to the north
    level0            the level of the first switch
    profile0, convolved0   the first profile and the result of the first convolution, also with such offsets
    c0, c1, ...       the constants, of which c0 is always the unit of time h
    f0, f1, ...       the forcing
    t, x, place_y     the time and the coordinates of the cell's centre; y is taken by the array of the state
    rate_of_y_N       the rate at which N is taken to move, for the slopes of the switches
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import sympy

from herbivory.domain.convolution import convolved_name
from herbivory.domain.profiles import profile_name
from herbivory.domain.stencil import PLACES, Cell, Position, Stencil
from herbivory.model.formula import Node, Past
from herbivory.model.model import Model
from herbivory.model.names import identifier
from herbivory.model.switches import EQUALITY, level_name
from herbivory.model.symbolic import Expr, code, differentiate
from herbivory.solve.codegen import optimise
from herbivory.solve.codegen.variant import Equations, Variant

STEP, TIME = sympy.symbols("h t")

# For each axis, the letters in a name for an offset downwards and upwards: west and east, south and north.
_COMPASS = (("w", "e"), ("s", "n"))


@dataclass(frozen=True)
class Read:
    """A value that a formula reads from an array.

    Attributes:
        name: Its name in the generated code.
        array: The name of the array: "y" for the present state, "past<n>" for the state at the nth delay that
            acts, "levels", "direction", "convolved" or "profiles".
        row: Its row in that array.
        offsets: How far from the cell it lies along each axis: in cells, or for a profile in half cells.
    """

    name: str
    array: str
    row: int
    offsets: Position = ()

    @property
    def is_present(self) -> bool:
        return self.array == "y"

    @property
    def is_past(self) -> bool:
        return self.array.startswith("past")

    @property
    def delay(self) -> int:
        """Return the index of a past value's delay among the delays that are not zero."""
        return int(self.array.removeprefix("past"))


@dataclass(frozen=True)
class Formulas:
    """Some formulas as Python source.

    Attributes:
        reads: The values that must be assigned to their names first.
        results: The expression for each formula.
    """

    reads: list[Read]
    results: list[str]


@dataclass
class FormulaWriter:
    """Writes the formulas of one compiled right-hand side, and collects what they have in common.

    Attributes:
        model: The model.
        variant: What the code is specialised for.
        equations: The formulas.
        constants: The symbol of each constant part that has been found so far, by its expression.
        forcing: The symbol of each part of the forcing, likewise.
        couplings: The offsets from an equation to the present values that it reads, from which the stiff
            solver knows where its Jacobian is zero. Each is a distance in cells along each axis, or a 0 if
            the run is well mixed, followed by the difference between the indices of the two variables.
    """

    model: Model
    variant: Variant
    equations: Equations
    constants: dict[Expr, Expr] = field(default_factory=lambda: {STEP: sympy.Symbol("c0")})
    forcing: dict[Expr, Expr] = field(default_factory=dict)
    couplings: set[tuple[int, ...]] = field(default_factory=set)

    @property
    def inner_cell(self) -> Cell:
        """The kind of cell that is near no end."""
        return (None,) * len(self.variant.ends)

    def write_rates(self, cell: Cell, *, hoist_forcing: bool = False) -> Formulas:
        """Write the rates of a kind of cell, multiplied by the unit of time.

        With `hoist_forcing`, the parts that do not use the present state become names, collected in
        `forcing`.
        """
        rates, reads = self._convert(self.equations.rates, cell)
        present = {symbol for symbol, read in reads.items() if read.is_present}
        results = []
        for row, rate in enumerate(rates):
            for symbol in rate.free_symbols & present:
                offsets = reads[symbol].offsets or (0,)
                self.couplings.add((*offsets, reads[symbol].row - row))
            rate = self._optimise(rate, reads, scale=STEP)
            if hoist_forcing:
                rate = optimise.hoist_forcing(rate, _past_symbols(reads) | {TIME}, present, self.forcing)
            results.append(code(rate))
        return Formulas(_sorted_by_name(reads), results)

    def write_values(self, formulas: Sequence[Node], cell: Cell) -> Formulas:
        """Write other formulas for a kind of cell: the outputs, the noise, the jumps or the sources."""
        exprs, reads = self._convert(formulas, cell)
        results = [code(self._optimise(expr, reads, scale=1)) for expr in exprs]
        return Formulas(_sorted_by_name(reads), results)

    def write_switches(self) -> Formulas:
        """Write the argument of each switch, and after them the slope of each argument.

        The slope is the rate at which the argument changes if the state moves at the rate `direction`. The
        solver needs it to slide along a switch, and to judge the rounding of an argument. For that alone, a
        delayed variable moves like the present one. The slope is NaN for a switch that needs neither.
        """
        switches = self.equations.switches
        arguments, reads = self._convert([switch.argument for switch in switches], self.inner_cell)
        delayed_rows = [self.model.variables.index(name) for name in self.variant.delayed(self.model)]
        directions = {}
        for symbol, read in reads.items():
            if read.is_present:
                directions[symbol] = Read(f"rate_of_{read.name}", "direction", read.row)
            elif read.is_past:
                directions[symbol] = Read(f"rate_of_{read.name}", "direction", delayed_rows[read.row])

        slopes = []
        for switch, argument in zip(switches, arguments, strict=True):
            if not (switch.jumps_with_state or switch.function == EQUALITY):
                slopes.append(sympy.nan)
                continue
            through_state = [
                differentiate(argument, symbol) * sympy.Symbol(direction.name)
                for symbol, direction in directions.items()
            ]
            slopes.append(sympy.Add(differentiate(argument, TIME), *through_state))

        reads |= {sympy.Symbol(direction.name): direction for direction in directions.values()}
        return self._with_constants_hoisted([*arguments, *slopes], reads)

    def write_lags(self) -> Formulas:
        """Write the delays that vary."""
        lags, reads = self._convert(list(self.equations.lags.values()), self.inner_cell)
        return self._with_constants_hoisted(lags, reads)

    def _optimise(self, expr: Expr, reads: dict[Expr, Read], scale: Expr) -> Expr:
        """Return scale*expr in a form that takes few operations."""
        changing = _changing_symbols(reads)
        expr = optimise.factor([scale * term for term in sympy.Add.make_args(expr)], changing)
        expr = optimise.hoist_constants(expr, changing, self.constants)
        expr = optimise.group_factors(expr, _past_symbols(reads) | set(self.constants.values()))

        # Next to a wall the differences have fewer terms. They must cancel exactly, so that a uniform state
        # stays uniform, and a multiply-add would round some of them differently.
        neighbours = set()
        if any("periodic" not in ends for ends in self.variant.ends):
            neighbours = {symbol for symbol, read in reads.items() if any(read.offsets)}
        return optimise.fuse_multiply_adds(expr, unfused=neighbours)

    def _with_constants_hoisted(self, exprs: Iterable[Expr], reads: dict[Expr, Read]) -> Formulas:
        changing = _changing_symbols(reads)
        results = [code(optimise.hoist_constants(expr, changing, self.constants)) for expr in exprs]
        return Formulas(_sorted_by_name(reads), results)

    def _convert(self, formulas: Sequence[Node], cell: Cell) -> tuple[list[Expr], dict[Expr, Read]]:
        """Return the formulas as expressions for a kind of cell, and what each symbol of theirs reads."""
        profiles = [profile_name(index) for index in range(len(self.equations.profiles))]
        levels = [Read(f"level{index}", "levels", index) for index in range(len(self.equations.switches))]
        uniform = {level_name(level.row): sympy.Symbol(level.name) for level in levels} | {"t": TIME}
        stencil = Stencil(self.variant.ends, cell, self.model.variables, self._convolved, profiles, uniform)
        exprs = [stencil.at_centre(formula) for formula in formulas]

        # The stencil's symbols are no Python names, so each is replaced by one.
        stencil_reads = {}
        for symbol, (what, offsets) in stencil.values_read.items():
            stencil_reads[symbol] = self._describe_read(what, offsets)
        for symbol, (name, offsets) in stencil.profiles_read.items():
            row = profiles.index(name)
            stencil_reads[symbol] = Read(f"profile{row}{_spell_offsets(offsets)}", "profiles", row, offsets)
        renamed = {symbol: sympy.Symbol(read.name) for symbol, read in stencil_reads.items()}
        reads = {sympy.Symbol(read.name): read for read in (*stencil_reads.values(), *levels)}
        return [expr.xreplace(renamed) for expr in exprs], reads

    @property
    def _convolved(self) -> list[str]:
        """The names by which the formulas refer to the results of the convolutions."""
        return [convolved_name(index) for index in range(len(self.equations.convolutions))]

    def _describe_read(self, what: str | Past, offsets: Position) -> Read:
        """Return where a variable, a delayed variable or the result of a convolution is read."""
        place = _spell_offsets(offsets)
        if isinstance(what, Past):
            delay = self.variant.acting.index(self.model.delays.index(what.delay))
            row = self.variant.delayed(self.model).index(what.variable)
            return Read(f"past{delay}{place}_{identifier(what.variable)}", f"past{delay}", row, offsets)
        if what in self._convolved:
            row = self._convolved.index(what)
            return Read(f"convolved{row}{place}", "convolved", row, offsets)
        return Read(f"y{place}_{identifier(what)}", "y", self.model.variables.index(what), offsets)


def _past_symbols(reads: dict[Expr, Read]) -> set[Expr]:
    return {symbol for symbol, read in reads.items() if read.is_past}


def _changing_symbols(reads: dict[Expr, Read]) -> set[Expr]:
    """Return the symbols that are not the same at all times and in all cells of a run."""
    return {*reads, TIME, *PLACES}


def _spell_offsets(offsets: Position) -> str:
    """Return offsets as part of a name: (-1, 2) is "w1n2", and the cell itself has an empty one."""
    text = ""
    for offset, (downwards, upwards) in zip(offsets, _COMPASS, strict=False):
        if offset < 0:
            text += f"{downwards}{-offset}"
        elif offset > 0:
            text += f"{upwards}{offset}"
    return text


def _sorted_by_name(reads: dict[Expr, Read]) -> list[Read]:
    return sorted(reads.values(), key=lambda read: read.name)
