"""Whether formulas depend on time through plain sines alone, which steps of one length can follow."""

from collections.abc import Collection, Iterable

from herbivory.model.formula import MOVEMENT, Call, Node, Past, kernel_of, movement_order, names, walk

_ARITHMETIC = ("+", "-", "*", "/", "negative", *MOVEMENT)
_HIGHEST_POWER = 2  # a higher power of a sine is a train of pulses


def season_angles(formulas: Iterable[Node], variables: Collection[str]) -> list[Node] | None:
    """The arguments of the sines and cosines of time, or None if time enters in any other way."""
    angles, waiting = [], list(formulas)
    while waiting:
        node = waiting.pop()
        if "t" not in names(node):
            continue
        match node:
            case Call("sin" | "cos", (angle,)) if _is_linear_in_time(angle) and not _uses(angle, variables):
                angles.append(angle)
            case Call("^", (base, float(power))) if abs(power) <= _HIGHEST_POWER:
                waiting.append(base)
            case Call(name, args) if name in _ARITHMETIC or kernel_of(node):
                waiting += args
            case _:
                return None
    return angles


def _uses(node: Node, variables: Collection[str]) -> bool:
    moves = movement_order(node) > 0
    return moves or any(isinstance(part, Past) or part in variables for part in walk(node))


def _is_linear_in_time(node: Node) -> bool:
    if node == "t" or "t" not in names(node):
        return True
    match node:
        case Call("+" | "-" | "negative", terms):
            return all(map(_is_linear_in_time, terms))
        case Call("*" | "/", (timed, factor)) if "t" not in names(factor):
            return _is_linear_in_time(timed)
        case Call("*", (factor, timed)) if "t" not in names(factor):
            return _is_linear_in_time(timed)
    return False
