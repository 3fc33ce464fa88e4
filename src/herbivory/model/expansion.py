"""Write out the definitions and delays of an equation, so that only variables are ever delayed."""

from collections.abc import Collection, Iterator, Mapping

from herbivory import limits
from herbivory.errors import InputError
from herbivory.model.formula import MOVEMENT, Call, Node, Past, walk


def expand(
    equation: Node, definitions: Mapping[str, Node], variables: Collection[str], parameters: Collection[str]
) -> Node:
    terms = 0

    def visit(node: Node, delay: Node | None, inside: tuple[str, ...], level: int) -> Node:
        nonlocal terms
        terms += 1
        if terms > limits.FORMULA_TERMS or level > limits.FORMULA_DEPTH:
            raise InputError(
                f"has over {limits.FORMULA_TERMS:,} terms or {limits.FORMULA_DEPTH} levels once its definitions "
                "are written out. Simplify it."
            )
        if isinstance(node, Call) and (node.name in variables or node.name in definitions):
            lag = delay_of(node.name, visit(node.args[0], None, inside, level + 1))
            if lag is not None:
                delay = lag if delay is None else Call("+", (delay, lag))
            return visit(node.name, delay, inside, level + 1)
        if isinstance(node, Call):
            return Call(node.name, tuple([visit(arg, delay, inside, level + 1) for arg in node.args]))
        if isinstance(node, str) and node in definitions:
            if node in inside:
                raise InputError(
                    f"definitions refer to each other ({' -> '.join((*inside, node))}). Break the loop."
                )
            return visit(definitions[node], delay, (*inside, node), level + 1)
        if delay is not None and isinstance(node, str) and node in variables:
            return Past(node, delay)
        return Call("-", ("t", delay)) if delay is not None and node == "t" else node

    def delay_of(name: str, time: Node) -> Node | None:
        rest = list(_signed_terms(time, 1))
        if (1, "t") not in rest:
            raise InputError(f"write a delay as {name}(t - delay), and a product as {name}*(...).")
        rest.remove((1, "t"))
        for part in (part for _, term in rest for part in walk(term)):
            if not _constant(part, parameters):
                raise InputError(
                    f"the delay of {name} depends on the state, on t or on x. Only constant delays are "
                    "supported: use numbers and parameters."
                )
        if rest and all(sign > 0 for sign, _ in rest):
            raise InputError(f"{name}(t + ...) lies in the future. Write {name}(t - ...).")
        delay: Node | None = None
        for sign, term in sorted(rest, key=lambda signed: signed[0]):
            delay = term if delay is None else Call("+" if sign < 0 else "-", (delay, term))
        return delay

    return visit(equation, None, (), 0)


def _constant(node: Node, parameters: Collection[str]) -> bool:
    if isinstance(node, Call):
        return node.name not in MOVEMENT
    return isinstance(node, float) or node in parameters


def _signed_terms(node: Node, sign: int) -> Iterator[tuple[int, Node]]:
    if isinstance(node, Call) and node.name in ("+", "-"):
        yield from _signed_terms(node.args[0], sign)
        yield from _signed_terms(node.args[1], sign if node.name == "+" else -sign)
    elif isinstance(node, Call) and node.name == "negative":
        yield from _signed_terms(node.args[0], -sign)
    else:
        yield sign, node
