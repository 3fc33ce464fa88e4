"""Write out the definitions, delays, tables and memories of a model's formulas.

A parsed formula still refers to definitions by name, and anything may be delayed: with the definition
crowding = N/K, a user can write crowding(t - tau). Writing it out gives N(t - tau)/K. Afterwards

- no definition or output is left;
- only variables are delayed, and each is a `Past` node with the formula of its delay;
- a table is read by a LOOKUP call;
- each `average` and `gamma_delay` is the name of a hidden variable, from `memories.py`.

`Expander` does this for one formula, and `expand_file` for all formulas of a model file.
"""

from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from herbivory import limits
from herbivory.errors import InputError
from herbivory.io.document import Key, Source
from herbivory.io.mistakes import Mistakes
from herbivory.model.formula import (
    AVERAGE,
    CONVOLUTION,
    GAMMA,
    LOOKUP,
    POSITIONS,
    Call,
    Node,
    Past,
    Table,
    add_up,
    is_spatial_operator,
    kernel_of,
    movement_order,
    moves,
    names,
    walk,
)
from herbivory.model.memories import Memories
from herbivory.model.names import declared
from herbivory.model.parser import parse
from herbivory.model.schema import ModelFile
from herbivory.model.tables import tables_of

_HIGHEST_ORDER = 4  # of a space derivative; the ends of a domain have conditions up to this order


@dataclass(frozen=True)
class ExpandedFile:
    """The formulas of a model file. `Model` explains the fields of the same names."""

    written: dict[str, Node]
    equations: dict[str, Node]
    outputs: dict[str, Node]
    noise: dict[tuple[str, str], Node]
    memories: Memories


def expand_file(
    file: ModelFile,
    source: Source,
    kernels: Collection[str],
    compute_values: Callable[[], Mapping[str, float]],
) -> ExpandedFile:
    """Parse all formulas of a model file, and write them out.

    Args:
        file: The model file, with the rows of its tables.
        source: What the messages blame.
        kernels: The names of its dispersal kernels.
        compute_values: Returns the values of the parameters, which decide the length of each gamma_delay's
            chain. It is called after the formulas are parsed, so that their mistakes are reported first.
    """
    tables = tables_of(file)
    delayable = [*file.equations, *file.definitions, *(file.outputs or ()), *tables]
    known = [*delayable, *file.parameters, "t", *POSITIONS]
    parsed = {}
    mistakes = Mistakes()
    for key, text in _formula_texts(file).items():
        with mistakes.noting(), source.at(*key):
            parsed[key] = parse(text, known, delayable=delayable)
    mistakes.raise_any()
    written = {str(key[1]): tree for key, tree in parsed.items() if key[0] != "noise"}
    definitions = {name: tree for name, tree in written.items() if name not in file.equations}

    with source.at("parameters"):
        values = compute_values()
    memories = Memories(file.equations, known, values)
    expanded = {}
    for key, tree in parsed.items():
        collector = memories
        if key[0] == "definitions":
            # A definition is only checked here. Its memories become variables where it is used.
            collector = Memories(file.equations, known, values)
        expander = Expander(definitions, file.equations, file.parameters, tables, kernels, collector)
        with source.at(*key):
            expanded[key] = expander.expand(tree)
            if movement_order(expanded[key]) > _HIGHEST_ORDER:
                raise InputError(
                    "has a space derivative above fourth order. Nest fewer of grad, div and laplace."
                )

    return ExpandedFile(
        written=written,
        equations={name: expanded["equations", name] for name in file.equations} | memories.rates,
        outputs={name: expanded["outputs", name] for name in file.outputs or ()},
        noise={_variable_and_noise_source(key): tree for key, tree in expanded.items() if key[0] == "noise"},
        memories=memories,
    )


def _formula_texts(file: ModelFile) -> dict[Key, Any]:
    """Return the definitions, outputs, equations and terms of noise, each under its key in the file."""
    texts: dict[Key, Any] = {}
    for section in ("definitions", "outputs", "equations"):
        for name, text in (getattr(file, section) or {}).items():
            texts[section, name] = text
    for variable, terms in (file.noise or {}).items():
        if isinstance(terms, dict):
            for noise_source, text in terms.items():
                texts["noise", variable, noise_source] = text
        else:
            texts["noise", variable] = terms
    return texts


def _variable_and_noise_source(key: Key) -> tuple[str, str]:
    """Return the key of a term in `Model.noise`. A term without a named source gets a source of its own."""
    _, variable, *named_source = map(str, key)
    if named_source:
        return variable, named_source[0]
    return variable, f"own {variable}"


@dataclass
class Expander:
    """Writes out formulas.

    Its private methods share three arguments. `delay` is how long before the present the node is to be taken,
    or None for the present. `inside` lists the definitions that are being written out around it, and
    `nesting` is its depth in the result.

    Attributes:
        definitions: The parsed formulas that are to take the place of their names.
        variables: The names that stay, and may be delayed.
        parameters: The names that are constant.
        tables: The model's tables.
        kernels: The names of the model's dispersal kernels.
        memories: Collects the hidden variables. Without it, `average` and `gamma_delay` are refused.
        terms: The number of nodes that have been visited for the present formula.
    """

    definitions: Mapping[str, Node]
    variables: Collection[str]
    parameters: Collection[str]
    tables: Mapping[str, Table] = field(default_factory=dict)
    kernels: Collection[str] = ()
    memories: Memories | None = None
    terms: int = 0

    def expand(self, formula: Node) -> Node:
        """Return a parsed formula written out, or raise InputError."""
        self.terms = 0
        return self._expand(formula, delay=None, inside=(), nesting=0)

    def _expand(self, node: Node, delay: Node | None, inside: tuple[str, ...], nesting: int) -> Node:
        self.terms += 1
        if self.terms > limits.FORMULA_TERMS or nesting > limits.FORMULA_DEPTH:
            raise InputError(
                f"has over {limits.FORMULA_TERMS:,} terms or {limits.FORMULA_DEPTH} levels once its "
                "definitions are written out. Simplify it."
            )
        if isinstance(node, Call):
            return self._expand_call(node, delay, inside, nesting + 1)
        if not isinstance(node, str):
            return node

        if node in self.definitions:
            if node in inside:
                loop = " -> ".join((*inside, node))
                raise InputError(f"definitions refer to each other ({loop}). Break the loop.")
            return self._expand(self.definitions[node], delay, (*inside, node), nesting + 1)
        if node in self.tables:
            raise InputError(f"{node} is a table. Write {node}(t).")
        if delay is not None and node in self.variables:
            return Past(node, delay)
        if delay is not None and node == "t":
            return Call("-", ("t", delay))
        return node

    def _expand_call(self, call: Call, delay: Node | None, inside: tuple[str, ...], nesting: int) -> Node:
        if call.name in self.variables or call.name in self.definitions:
            return self._expand(call.name, self._total_delay(call, delay, inside, nesting), inside, nesting)
        if call.name in (AVERAGE, GAMMA):
            formula = self._expand(call.args[0], delay, inside, nesting)
            # The other two arguments say how far the memory reaches back, which no outer delay changes.
            first, second = (self._expand(arg, None, inside, nesting) for arg in call.args[1:])
            return self._memory(call.name, formula, first, second)

        args = tuple([self._expand(arg, delay, inside, nesting) for arg in call.args])
        if kernel_of(call):
            return self._convolution(kernel_of(call), args[0])
        if call.name in self.tables:
            return self._lookup(call.name, args[0])
        return Call(call.name, args)

    def _total_delay(
        self, call: Call, delay: Node | None, inside: tuple[str, ...], nesting: int
    ) -> Node | None:
        """Return the delay of a call such as N(t - tau), plus the `delay` at which that call stands."""
        time = call.args[0]
        own_delay = _delay_of(call.name, self._expand(time, None, inside, nesting))
        if own_delay is None:
            return delay

        total = own_delay
        if delay is not None:
            if not is_constant(own_delay, self.parameters):
                # A delay that varies has to be evaluated at the earlier time too.
                as_written = _delay_of(call.name, time)
                if as_written is not None:
                    own_delay = self._expand(as_written, delay, inside, nesting)
            total = Call("+", (delay, own_delay))
        if moves(total):
            raise InputError(
                f"the delay of {call.name} has a space derivative or a convolution. Remove that."
            )
        return total

    def _lookup(self, table: str, time: Node) -> Node:
        if "t" not in names(time) or not is_constant(time, [*self.parameters, "t"]):
            raise InputError(
                f"{table} is a table of time. Its argument must be a formula of t and parameters."
            )
        return Call(LOOKUP, (self.tables[table], time))

    def _convolution(self, kernel: str, formula: Node) -> Node:
        """Return the convolution of a formula. A space derivative commutes with it, and is moved outside."""
        if not self.kernels:
            raise InputError(
                f"the model has no kernel {kernel}. Add `kernels: {{{kernel}: {{of: z, formula: ...}}}}`."
            )
        if isinstance(formula, Call) and formula.name in ("grad", "laplace"):
            return Call(formula.name, (self._convolution(kernel, formula.args[0]),))
        if moves(formula):
            raise InputError(
                "convolve can take grad(...) or laplace(...) as a whole, but no other formula with a space "
                "derivative or a convolution in it. Move factors outside, as in u*convolve(w, grad(v))."
            )
        return Call(CONVOLUTION + declared(kernel, self.kernels, "kernel"), (formula,))

    def _memory(self, kind: str, formula: Node, first: Node, second: Node) -> Node:
        """Return the hidden variable for average(formula, first, second), or for gamma_delay of the same.

        For an average, `first` and `second` are the earlier and the later time. For a gamma_delay, they are
        the mean delay and the shape.
        """
        word = "average" if kind == AVERAGE else "gamma_delay"
        if self.memories is None:
            raise InputError(
                f"{word} can stand only in a model. Give it a name under `outputs`, and use that."
            )
        delays = [part.delay for part in walk(formula) if isinstance(part, Past)]
        has_varying_delay = not all(is_constant(delay, self.parameters) for delay in delays)
        has_memory = not names(formula).isdisjoint(self.memories.found)
        if has_memory or has_varying_delay or moves(formula):
            raise InputError(
                f"{word} of a space derivative, a convolution, a varying delay, an average or a gamma_delay "
                "is not supported. Make that part a variable of its own."
            )

        if kind == AVERAGE:
            first = _delay_of(word, first) or 0.0
            second = _delay_of(word, second) or 0.0
        if not (is_constant(first, self.parameters) and is_constant(second, self.parameters)):
            raise InputError(f"{word} must reach back equally far at all times. Use numbers and parameters.")
        if kind == AVERAGE:
            return self.memories.add_window(formula, oldest=first, newest=second)
        return self.memories.add_chain(formula, mean=first, shape=second)


def is_constant(node: Node, parameters: Collection[str]) -> bool:
    """Return whether a formula uses no names but these, and has no delay, space derivative or convolution."""
    for part in walk(node):
        if isinstance(part, Past) or is_spatial_operator(part):
            return False
        if isinstance(part, str) and part not in parameters:
            return False
    return True


def _delay_of(name: str, time: Node) -> Node | None:
    """Return the delay in a time such as t - a + b, which is a - b, or None if the time is just t.

    `name` is what the time belongs to, for the message if it has no such form.
    """
    terms = list(_signed_terms(time, 1))
    if (1, "t") not in terms:
        if name == "average":
            raise InputError("write its window as average(N, t - 3, t - 1).")
        raise InputError(f"write a delay as {name}(t - delay), and a product as {name}*(...).")
    terms.remove((1, "t"))
    if not terms:
        return None

    subtracted = [term for sign, term in terms if sign < 0]
    added = [term for sign, term in terms if sign > 0]
    if not subtracted:
        raise InputError(f"{name}(t + ...) lies in the future. Write {name}(t - ...).")
    delay = add_up(subtracted)
    for term in added:
        delay = Call("-", (delay, term))
    return delay


def _signed_terms(node: Node, sign: int) -> Iterator[tuple[int, Node]]:
    """Yield the terms of sign*node, each with its own sign of 1 or -1."""
    match node:
        case Call("+", (first, second)):
            yield from _signed_terms(first, sign)
            yield from _signed_terms(second, sign)
        case Call("-", (first, second)):
            yield from _signed_terms(first, sign)
            yield from _signed_terms(second, -sign)
        case Call("negative", (negated,)):
            yield from _signed_terms(negated, -sign)
        case _:
            yield sign, node
