"""Rewrite a difference from 1 so that it keeps its digits.

As written, 1 - exp(-a*N) rounds to 0 where N is tiny, which would spare a rare prey its predators.
"""

from herbivory.model.formula import CHOICE, Call, Node, is_small_whole

_NEAR = 0.5  # further from 1, a power loses no digits, and its other form may be undefined


def without_cancellation(node: Call) -> Call:
    match node:
        case Call("-", (1.0, power)) if (excess := _excess_over_one(power)) is not None:
            return Call("negative", (excess,))
        case Call("-", (power, 1.0)) if (excess := _excess_over_one(power)) is not None:
            return excess
        case Call("log" | "ln", (base,)) if (small := _offset_from_one(base)) is not None:
            return Call("log1p", (small,))
    return node


def _offset_from_one(node: Node) -> Node | None:
    match node:
        case Call("+", (1.0, small) | (small, 1.0)):
            return small
        case Call("-", (1.0, small)):
            return Call("negative", (small,))
    return None


def _excess_over_one(node: Node) -> Call | None:
    """Of exp(a), or of a power of 1 + b."""
    match node:
        case Call("exp", (exponent,)):
            return Call("expm1", (exponent,))
        case Call("^", (base, power)):
            return _excess_of_power(base, power)
        case Call("/", (1.0, Call("^", (base, power)))):
            return _excess_of_power(base, -power if isinstance(power, float) else Call("negative", (power,)))
        case Call("/", (1.0, base)):
            return _excess_of_power(base, -1.0)
    return None


def _excess_of_power(base: Node, power: Node) -> Call | None:
    if (small := _offset_from_one(base)) is None:
        return None
    if isinstance(power, float) and is_small_whole(power):
        near_one = _geometric_series(small, base, int(power))
    else:
        near_one = Call("expm1", (Call("*", (power, Call("log1p", (small,)))),))
    elsewhere = Call("+", (Call("^", (base, power)), -1.0))
    is_near = Call("heaviside", (Call("-", (_NEAR, Call("abs", (small,)))),))
    return Call(CHOICE, (is_near, near_one, elsewhere))


def _geometric_series(small: Node, base: Node, power: int) -> Call:
    """With the base B = 1 + b, B^n - 1 is b (1 + B + ... + B^(n-1)), and B^-n - 1 is -b (1/B + ... + 1/B^n)."""
    exponents, sign = (range(power), "+") if power > 0 else (range(power, 0), "-")
    total: Node = 0.0
    for exponent in exponents:
        total = Call(sign, (total, Call("^", (base, float(exponent)))))
    return Call("*", (small, total))
