"""Multiply a formula out, so that equal terms can be recognised however they are written.

The result is a sum of *monomials*, each a product of powers of *atoms*. An atom is a name, a delayed
variable, or a call that cannot be multiplied out. So b*(K - N) and K*b - b*N give the same polynomial, and so
do K/K and 1. sympy could do this too, but it is far slower to import and to run.
"""

import math
from collections.abc import Hashable, Iterable
from typing import TypeAlias

from herbivory.model.formula import Call, Node, evaluate, is_small_whole
from herbivory.model.functions import find_function

# The pairs of an atom and its exponent.
Monomial: TypeAlias = frozenset[tuple[Hashable, float]]
# The coefficient of each monomial. None of them is zero.
Polynomial: TypeAlias = dict[Monomial, float]

_NUMBER: Monomial = frozenset()
ONE: Polynomial = {_NUMBER: 1.0}

# Coefficients cancel if their sum is below this fraction of them, as with 0.1 + 0.2 - 0.3.
_ROUNDING = 1e-15
# A product with more monomials than this is left as it is.
_MOST_MONOMIALS = 64


def multiplied_out(node: Node) -> Polynomial:
    """Return the polynomial of a formula."""
    if isinstance(node, float):
        return {_NUMBER: node} if node else {}
    if not isinstance(node, Call):
        return _atom(node)

    parts = [multiplied_out(arg) for arg in node.args]
    if find_function(node.name) and all(part.keys() <= {_NUMBER} for part in parts):
        numbers = tuple(part.get(_NUMBER, 0.0) for part in parts)
        return multiplied_out(float(evaluate(Call(node.name, numbers), {})))
    match node.name, parts:
        case "+", _:
            return sum_of(parts)
        case "-", [first, second]:
            return sum_of([first, _product({_NUMBER: -1.0}, second)])
        case "negative", [first]:
            return _product({_NUMBER: -1.0}, first)
        case "*", [first, second]:
            return _product(first, second)
        case "/", [first, second]:
            return _product(first, _power(second, -1.0))
        case "^", [base, _] if base == ONE:
            return ONE
        case "^", [base, _] if isinstance(node.args[1], float) and is_small_whole(node.args[1]):
            return _power(base, node.args[1])
    return _atom((node.name, *map(_frozen, parts)))


def sum_of(polynomials: Iterable[Polynomial]) -> Polynomial:
    """Add polynomials, and drop the monomials that cancel."""
    coefficients: dict[Monomial, list[float]] = {}
    for polynomial in polynomials:
        for monomial, coefficient in polynomial.items():
            coefficients.setdefault(monomial, []).append(coefficient)
    total = {}
    for monomial, each in coefficients.items():
        cancels = math.isfinite(sum(each)) and abs(sum(each)) <= _ROUNDING * max(map(abs, each))
        if not cancels:
            total[monomial] = sum(each)
    return total


def _product(first: Polynomial, second: Polynomial) -> Polynomial:
    if len(first) * len(second) > _MOST_MONOMIALS:
        return _atom(("*", _frozen(first), _frozen(second)))
    terms = []
    for left, left_coefficient in first.items():
        for right, right_coefficient in second.items():
            exponents = dict(left)
            for atom, exponent in right:
                exponents[atom] = exponents.get(atom, 0.0) + exponent
            monomial = frozenset(pair for pair in exponents.items() if pair[1])
            terms.append({monomial: left_coefficient * right_coefficient})
    return sum_of(terms)


def _power(base: Polynomial, exponent: float) -> Polynomial:
    """Return a whole power. That of a sum is not multiplied out."""
    if exponent == 1:
        return base
    if len(base) != 1:
        return _atom(_frozen(base), exponent)
    [(monomial, coefficient)] = base.items()
    powers = frozenset((atom, own * exponent) for atom, own in monomial if exponent)
    return {powers: float(evaluate(Call("^", (coefficient, exponent)), {}))}


def _atom(atom: Hashable, exponent: float = 1.0) -> Polynomial:
    return {frozenset({(atom, exponent)}): 1.0}


def _frozen(polynomial: Polynomial) -> Hashable:
    return frozenset(polynomial.items())
