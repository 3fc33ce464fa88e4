"""Rewrite a difference from 1 so that it keeps its digits.

As written, 1 - exp(-a*N) rounds to 0 where N is below about 1e-16, so that a model with this term for
predation would leave a rare prey N uneaten. This loss of digits is called cancellation (Higham 2002,
"Accuracy and Stability of Numerical Algorithms").

`symbolic.py` passes every call through here before it generates code, and these forms are replaced:

    exp(a) - 1      by  expm1(a)
    log(1 + b)      by  log1p(b)
    1 + tanh(a)     by  2/(1 + exp(-2 a)), which is the foot of a smoothed switch
    (1 + b)^n - 1   by  expm1(n log1p(b)), or by a geometric series if n is a small whole number

The same goes for the differences the other way round, for 1 - b in place of 1 + b, and for reciprocals, which
are negative powers. `differences.py` treats other terms that nearly cancel, by a more general method.
"""

from herbivory.model.formula import CHOICE, Call, Node, is_small_whole
from herbivory.model.functions import EXPM1, LOG1P, TANH1P

# A power of 1 + b is rewritten only while |b| is at most this. Further from 1 it loses no digits, and its
# other form may be undefined.
_LARGEST_OFFSET = 0.5


def without_cancellation(call: Call) -> Call:
    """Return an equal formula that keeps its digits, or the call itself if it has none of the forms above."""
    match call:
        case Call("+", (1.0, Call("tanh", (argument,))) | (Call("tanh", (argument,)), 1.0)):
            return Call(TANH1P.name_in_tree(), (argument,))
        case Call("-", (1.0, subtrahend)):
            excess = _excess_over_one(subtrahend)
            if excess is not None:
                return Call("negative", (excess,))
        case Call("-", (minuend, 1.0)):
            excess = _excess_over_one(minuend)
            if excess is not None:
                return excess
        case Call("log", (argument,)):
            offset = _offset_from_one(argument)
            if offset is not None:
                return _log1p(offset)
    return call


def _offset_from_one(node: Node) -> Node | None:
    """Return the b of a formula that is written as 1 + b, or None if it is not."""
    match node:
        case Call("+", (1.0, offset) | (offset, 1.0)):
            return offset
        case Call("-", (1.0, subtrahend)):
            return Call("negative", (subtrahend,))
    return None


def _excess_over_one(node: Node) -> Call | None:
    """Return an accurate formula for node - 1, or None unless it is exp, tanh or a power of 1 + b."""
    match node:
        case Call("exp", (exponent,)):
            return _expm1(exponent)
        case Call("tanh", (argument,)):
            return Call("negative", (Call(TANH1P.name_in_tree(), (Call("negative", (argument,)),)),))
        case Call("^", (base, exponent)):
            return _excess_of_power(base, exponent)
        case Call("/", (1.0, Call("^", (base, float(exponent))))):
            return _excess_of_power(base, -exponent)
        case Call("/", (1.0, Call("^", (base, exponent)))):
            return _excess_of_power(base, Call("negative", (exponent,)))
        case Call("/", (1.0, base)):
            return _excess_of_power(base, -1.0)
    return None


def _excess_of_power(base: Node, exponent: Node) -> Call | None:
    """Return an accurate formula for base^exponent - 1, or None unless the base is written as 1 + b."""
    offset = _offset_from_one(base)
    if offset is None:
        return None
    if isinstance(exponent, float) and is_small_whole(exponent):
        near_one = _geometric_series(offset, base, int(exponent))
    else:
        near_one = _expm1(Call("*", (exponent, _log1p(offset))))
    # This adds -1, because a subtraction of 1 would be rewritten again.
    elsewhere = Call("+", (Call("^", (base, exponent)), -1.0))
    is_near_one = Call("heaviside", (Call("-", (_LARGEST_OFFSET, Call("abs", (offset,)))),))
    return Call(CHOICE, (is_near_one, near_one, elsewhere))


def _geometric_series(offset: Node, base: Node, exponent: int) -> Call:
    """Return base^exponent - 1 as a multiple of the offset.

    With the base B = 1 + b, B^n - 1 is b (1 + B + ... + B^(n-1)), and B^-n - 1 is -b (1/B + ... + 1/B^n).
    """
    if exponent > 0:
        operator, powers = "+", range(exponent)
    else:
        operator, powers = "-", range(exponent, 0)
    total: Node = 0.0
    for power in powers:
        total = Call(operator, (total, Call("^", (base, float(power)))))
    return Call("*", (offset, total))


def _expm1(argument: Node) -> Call:
    return Call(EXPM1.name_in_tree(), (argument,))


def _log1p(argument: Node) -> Call:
    return Call(LOG1P.name_in_tree(), (argument,))
