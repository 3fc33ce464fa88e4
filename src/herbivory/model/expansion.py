"""Write out the definitions, tables, delays and memories of a formula, so that only variables are ever delayed."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field

from herbivory import limits
from herbivory.errors import InputError
from herbivory.model.formula import (
    CONVOLUTION,
    LOOKUP,
    MOVEMENT,
    Call,
    Node,
    Past,
    Table,
    kernel_of,
    moves,
    names,
    walk,
)
from herbivory.model.memories import AVERAGE, GAMMA, Memories
from herbivory.model.names import declared


@dataclass
class Expander:
    definitions: Mapping[str, Node]
    variables: Collection[str]
    parameters: Collection[str]
    tables: Mapping[str, Table] = field(default_factory=dict)
    kernels: Collection[str] = ()
    memories: Memories | None = None  # without them, `average` and `gamma_delay` are refused
    terms: int = 0

    def expand(self, formula: Node) -> Node:
        self.terms = 0
        return self._visit(formula, None, (), 0)

    def _visit(self, node: Node, delay: Node | None, inside: tuple[str, ...], level: int) -> Node:
        """The node at `delay` before now. It stands `inside` these definitions."""
        self.terms += 1
        if self.terms > limits.FORMULA_TERMS or level > limits.FORMULA_DEPTH:
            raise InputError(
                f"has over {limits.FORMULA_TERMS:,} terms or {limits.FORMULA_DEPTH} levels once its definitions "
                "are written out. Simplify it."
            )
        if isinstance(node, Call):
            return self._call(node, delay, inside, level + 1)
        if isinstance(node, str) and node in self.definitions:
            if node in inside:
                raise InputError(
                    f"definitions refer to each other ({' -> '.join((*inside, node))}). Break the loop."
                )
            return self._visit(self.definitions[node], delay, (*inside, node), level + 1)
        if isinstance(node, str) and node in self.tables:
            raise InputError(f"{node} is a table. Write {node}(t).")
        if delay is not None and isinstance(node, str) and node in self.variables:
            return Past(node, delay)
        return Call("-", ("t", delay)) if delay is not None and node == "t" else node

    def _call(self, call: Call, delay: Node | None, inside: tuple[str, ...], level: int) -> Node:
        if call.name in self.variables or call.name in self.definitions:
            lag = _delay_of(call.name, self._visit(call.args[0], None, inside, level))
            if lag is not None and delay is not None:
                written = (
                    _delay_of(call.name, call.args[0]) if not is_constant(lag, self.parameters) else None
                )
                lag = Call(
                    "+", (delay, lag if written is None else self._visit(written, delay, inside, level))
                )
            if lag is not None and moves(lag):
                raise InputError(
                    f"the delay of {call.name} has a space derivative or a convolution. Remove that."
                )
            return self._visit(call.name, delay if lag is None else lag, inside, level)
        if call.name in (AVERAGE, GAMMA):
            formula = self._visit(call.args[0], delay, inside, level)
            return self._memory(
                call.name, formula, *(self._visit(arg, None, inside, level) for arg in call.args[1:])
            )

        args = tuple([self._visit(arg, delay, inside, level) for arg in call.args])
        if kernel := kernel_of(call):
            return self._convolution(kernel, args[0])
        if call.name not in self.tables:
            return Call(call.name, args)
        if "t" not in names(args[0]) or not is_constant(args[0], [*self.parameters, "t"]):
            raise InputError(
                f"{call.name} is a table of time. Its argument must be a formula of t and parameters."
            )
        return Call(LOOKUP, (self.tables[call.name], *args))

    def _convolution(self, kernel: str, formula: Node) -> Node:
        """A derivative commutes with it, and is taken afterwards."""
        if not self.kernels:
            raise InputError(
                f"the model has no kernel {kernel}. Add `kernels: {{{kernel}: {{of: z, formula: ...}}}}`."
            )
        if isinstance(formula, Call) and formula.name in ("grad", "laplace"):
            return Call(formula.name, (self._convolution(kernel, formula.args[0]),))
        if moves(formula):
            raise InputError(
                "convolve can take grad(...) or laplace(...) as a whole, but no other formula with a space derivative "
                "or a convolution in it. Move factors outside, as in u*convolve(w, grad(v))."
            )
        return Call(CONVOLUTION + declared(kernel, self.kernels, "kernel"), (formula,))

    def _memory(self, kind: str, formula: Node, first: Node, second: Node) -> Node:
        name = "average" if kind == AVERAGE else "gamma_delay"
        if self.memories is None:
            raise InputError(
                f"{name} can stand only in a model. Give it a name under `outputs`, and use that."
            )
        lags = [part.delay for part in walk(formula) if isinstance(part, Past)]
        is_nested = names(formula) & self.memories.found.keys()
        if is_nested or moves(formula) or not all(is_constant(lag, self.parameters) for lag in lags):
            raise InputError(
                f"{name} of a space derivative, a convolution, a varying delay, an average or a gamma_delay is not "
                "supported. Make that part a variable of its own."
            )
        if kind == AVERAGE:
            first, second = (_delay_of(name, end) or 0.0 for end in (first, second))
        if not (is_constant(first, self.parameters) and is_constant(second, self.parameters)):
            raise InputError(f"{name} must reach back equally far at all times. Use numbers and parameters.")
        return (self.memories.window if kind == AVERAGE else self.memories.chain)(formula, first, second)


def is_constant(node: Node, parameters: Collection[str]) -> bool:
    return all(
        part.name not in MOVEMENT and not kernel_of(part)
        if isinstance(part, Call)
        else isinstance(part, float | Table) or part in parameters
        for part in walk(node)
    )


def _delay_of(name: str, time: Node) -> Node | None:
    rest = list(_signed_terms(time, 1))
    if (1, "t") not in rest:
        if name == "average":
            raise InputError("write its window as average(N, t - 3, t - 1).")
        raise InputError(f"write a delay as {name}(t - delay), and a product as {name}*(...).")
    rest.remove((1, "t"))
    if rest and all(sign > 0 for sign, _ in rest):
        raise InputError(f"{name}(t + ...) lies in the future. Write {name}(t - ...).")
    delay: Node | None = None
    for sign, term in sorted(rest, key=lambda signed: signed[0]):
        delay = term if delay is None else Call("+" if sign < 0 else "-", (delay, term))
    return delay


def _signed_terms(node: Node, sign: int) -> Iterator[tuple[int, Node]]:
    if isinstance(node, Call) and node.name in ("+", "-"):
        yield from _signed_terms(node.args[0], sign)
        yield from _signed_terms(node.args[1], sign if node.name == "+" else -sign)
    elif isinstance(node, Call) and node.name == "negative":
        yield from _signed_terms(node.args[0], -sign)
    else:
        yield sign, node
