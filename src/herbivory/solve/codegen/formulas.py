"""A kernel's formulas as Python source, with a name for each value that they read."""

from dataclasses import dataclass, field

import sympy

from herbivory.domain.convolution import convolved_name
from herbivory.domain.profiles import profile_name
from herbivory.domain.stencil import PLACES, Cell, Position, Stencil
from herbivory.model.formula import Node, Past
from herbivory.model.model import Model
from herbivory.model.names import identifier
from herbivory.model.switches import Effect, level_name
from herbivory.model.symbolic import Expr, code
from herbivory.solve.codegen import optimise
from herbivory.solve.codegen.variant import Equations, Variant

STEP, TIME = sympy.symbols("h t")


@dataclass(frozen=True)
class Read:
    """A value that a formula uses."""

    name: str
    array: str  # y, past<n> for the nth delay that acts, levels, direction, convolved or profiles
    row: int
    offsets: Position = ()  # from the cell: in cells, or for a profile in half cells

    @property
    def delay(self) -> int:
        return int(self.array.removeprefix("past"))


@dataclass(frozen=True)
class Formulas:
    reads: list[Read]
    results: list[str]


@dataclass
class Translator:
    """Translates a kernel's formulas, and collects what they have in common."""

    model: Model
    variant: Variant
    equations: Equations
    constants: dict[Expr, Expr] = field(default_factory=lambda: {STEP: sympy.Symbol("c0")})
    forcing: dict[Expr, Expr] = field(default_factory=dict)
    # From an equation to a present value that it uses: in cells along each axis, and in variables.
    couplings: set[tuple[int, ...]] = field(default_factory=set)

    @property
    def inner(self) -> Cell:
        return (None,) * len(self.variant.ends)

    def rates(self, cell: Cell, *, hoist_forcing: bool = False, of: str = "rates") -> Formulas:
        """Those formulas of the equations for a kind of cell. Only the rates are multiplied by the step."""
        rates, reads = self._symbolic(getattr(self.equations, of), cell)
        changing = self._changing(reads)
        present = {symbol for symbol, read in reads.items() if read.array == "y"}
        past = {symbol for symbol, read in reads.items() if read.array.startswith("past")}
        # Next to a wall the differences have fewer terms. They must cancel exactly, to keep a uniform state so.
        has_walls = any("periodic" not in ends for ends in self.variant.ends)
        neighbours = {symbol for symbol, read in reads.items() if any(read.offsets) and has_walls}

        results, scale = [], STEP if of == "rates" else 1
        for row, rate in enumerate(rates):
            if of == "rates":
                self.couplings |= {
                    (*(reads[s].offsets or (0,)), reads[s].row - row) for s in rate.free_symbols & present
                }
            rate = optimise.factor([scale * term for term in sympy.Add.make_args(rate)], changing)
            rate = optimise.hoist_constants(rate, changing, self.constants)
            rate = optimise.group_factors(rate, past | set(self.constants.values()))
            rate = optimise.fuse_multiply_adds(rate, neighbours)
            if hoist_forcing:
                rate = optimise.hoist_forcing(rate, past | {TIME}, present, self.forcing)
            results.append(code(rate))
        return Formulas(_in_order(reads), results)

    def switches(self) -> Formulas:
        """The argument of each switch, and then the slope of each argument."""
        switches = self.equations.switches
        arguments, reads = self._symbolic([switch.argument for switch in switches], self.inner)
        past = {symbol for symbol, read in reads.items() if read.array.startswith("past")}
        directions = {
            symbol: Read(f"rate_of_{read.name}", "direction", read.row)
            for symbol, read in reads.items()
            if read.array == "y"
        }

        slopes = []
        for switch, argument in zip(switches, arguments, strict=True):
            # Only a jump in the state can be slid along. The slope of the past is not at hand.
            if switch.timed or switch.effect != Effect.JUMP or argument.free_symbols & past:
                slopes.append(sympy.nan)
            else:
                chain = [
                    argument.diff(symbol) * sympy.Symbol(read.name) for symbol, read in directions.items()
                ]
                slopes.append(sympy.Add(argument.diff(TIME), *chain))

        reads |= {sympy.Symbol(read.name): read for read in directions.values()}
        changing = self._changing(reads)
        results = [optimise.hoist_constants(each, changing, self.constants) for each in (*arguments, *slopes)]
        return Formulas(_in_order(reads), list(map(code, results)))

    def lags(self) -> Formulas:
        lags, reads = self._symbolic(list(self.equations.lags.values()), self.inner)
        results = [optimise.hoist_constants(lag, self._changing(reads), self.constants) for lag in lags]
        return Formulas(_in_order(reads), list(map(code, results)))

    def _changing(self, reads: dict[Expr, Read]) -> set[Expr]:
        return {*reads, TIME, *PLACES}

    def _symbolic(self, formulas: list[Node], cell: Cell) -> tuple[list[Expr], dict[Expr, Read]]:
        profiles = [profile_name(index) for index in range(len(self.equations.profiles))]
        levels = [Read(f"level{index}", "levels", index) for index in range(len(self.equations.switches))]
        uniform = {level_name(level.row): sympy.Symbol(level.name) for level in levels} | {"t": TIME}
        stencil = Stencil(self.variant.ends, cell, self.model.variables, self._convolved, profiles, uniform)
        found = [stencil.at_centre(formula) for formula in formulas]

        reads = {symbol: self._read(*what) for symbol, what in stencil.values_read.items()}
        for symbol, (name, offsets) in stencil.profiles_read.items():
            row = profiles.index(name)
            reads[symbol] = Read(f"profile{row}{_side(offsets)}", "profiles", row, offsets)
        renamed = {symbol: sympy.Symbol(read.name) for symbol, read in reads.items()}
        named = {sympy.Symbol(read.name): read for read in (*reads.values(), *levels)}
        return [formula.xreplace(renamed) for formula in found], named

    @property
    def _convolved(self) -> list[str]:
        return [convolved_name(index) for index in range(len(self.equations.convolutions))]

    def _read(self, what: str | Past, offsets: Position) -> Read:
        if isinstance(what, str) and what in self._convolved:
            row = self._convolved.index(what)
            return Read(f"convolved{row}{_side(offsets)}", "convolved", row, offsets)
        if isinstance(what, Past):
            array = f"past{self.variant.acting.index(self.model.delays.index(what.delay))}"
            variable, rows = what.variable, self.variant.delayed(self.model)
        else:
            array, variable, rows = "y", what, list(self.model.variables)
        return Read(f"{array}{_side(offsets)}_{identifier(variable)}", array, rows.index(variable), offsets)


def _side(offsets: Position) -> str:
    """West or east of the cell, south or north of it, and how far."""
    directions = zip(offsets, ("we", "sn"), strict=False)
    return "".join(f"{letters[offset > 0]}{abs(offset)}" for offset, letters in directions if offset)


def _in_order(reads: dict[Expr, Read]) -> list[Read]:
    return sorted(reads.values(), key=lambda read: read.name)
