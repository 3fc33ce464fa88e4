"""Rewrite a sum whose terms nearly cancel, so that it keeps its digits.

Where N is small, the terms of K - K exp(-a N) or of log(K + N) - log(K) are nearly equal, and their difference
is lost in their rounding. The cure is to split each term exactly into

    term = base + excess,

where the *base* is its value without the small part, and the *excess* is computed without any subtraction of
nearly equal numbers. For example, sqrt(K + n) has the base sqrt(K) and the excess n/(sqrt(K + n) + sqrt(K)).
Such rules exist for products, quotients, powers and most functions, and they combine as the chain rule does
(Reps and Rall 2003, "Computational divided differencing and divided-difference arithmetics"). If the bases of
some terms add up to zero, which `polynomials.py` tells, then those terms are replaced by their excesses.

A formula does not say which of its parts will be small. So several guesses are tried: the terms of its inner
sums, the arguments of exp, cos and cosh, and the distance of a tanh from 1 or -1.
A wrong guess does no harm, since every rewriting equals the formula in exact arithmetic. Where the excesses
are not small beside the bases, they may cancel in their turn, so there the terms are computed as written.

`cancellation.py` has shorter forms for the plain differences from 1, which are left to it.
"""

import functools
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from herbivory.model.cancellation import without_cancellation
from herbivory.model.formula import (
    CHOICE,
    Call,
    Node,
    Past,
    add_up,
    evaluate,
    is_small_whole,
    is_spatial_operator,
    walk,
)
from herbivory.model.functions import EXPM1, LOG1P
from herbivory.model.parser import fill_in
from herbivory.model.polynomials import ONE, multiplied_out, sum_of

# A guess of what is small. Each pair is a sum with one of its terms, or a function with its argument,
# or a tanh with the limit that it is near.
_Guess = frozenset[tuple[Call, Node]]
# Tells whether a name stands for something that changes during a run.
IsChanging = Callable[[str], bool]

# The excesses take the place of the terms while they are together below this fraction of the bases.
_NEAR = 0.25
# These limits keep the search short for a sum of very many terms.
_MOST_GUESSES = 24
_MOST_TERMS_TRIED_ALONE = 3
_REMEMBERED_FORMULAS = 256

# These functions are 1 at zero, and so hide a small argument.
_ONE_AT_ZERO = ("exp", "cos", "cosh")
_LIMITS_OF_TANH = (-1.0, 1.0)
# The excess of a function of one argument, if that argument is `a` and has the base `b` and the excess `e`.
_EXCESS_OF_FUNCTION = {
    "exp": "exp(b)*(exp(e) - 1)",
    "log": "log(1 + e/b)",
    "log2": "log(1 + e/b)/log(2)",
    "log10": "log(1 + e/b)/log(10)",
    "sqrt": "e/(sqrt(a) + sqrt(b))",
    "sin": "2*cos(b + e/2)*sin(e/2)",
    "cos": "-2*sin(b + e/2)*sin(e/2)",
    "tan": "sin(e)/(cos(a)*cos(b))",
    "sinh": "2*cosh(b + e/2)*sinh(e/2)",
    "cosh": "2*sinh(b + e/2)*sinh(e/2)",
    "tanh": "sinh(e)/(cosh(a)*cosh(b))",
    "negative": "-e",
}


@dataclass(frozen=True)
class _Split:
    """A formula as the sum of its base and its excess. The excess is 0.0 if it has no small part."""

    whole: Node
    base: Node
    excess: Node = 0.0


def with_accurate_differences(node: Node, is_changing: IsChanging) -> Node:
    """Return an equal formula in which the terms that may cancel are rewritten.

    What stands under a space derivative or a convolution is left for the call that converts it.
    """
    if not isinstance(node, Call) or is_spatial_operator(node):
        return node
    if not _is_sum(node):
        call = Call(node.name, tuple(with_accurate_differences(arg, is_changing) for arg in node.args))
        if call.name == "log" and without_cancellation(call) == call:
            return _accurate_logarithm(call, is_changing)
        return call

    written = _terms_of(node)
    terms = [with_accurate_differences(term, is_changing) for term in written]
    for guess in _guesses(terms, is_changing):
        terms = _replace_cancelling_terms(terms, guess)
    return node if terms == written else add_up(terms)


def evaluate_accurately(node: Node, values: Mapping[str, Any], changing: tuple[str, ...]) -> Any:
    """Compute a formula as `evaluate` does, but with the rewriting that generated code has.

    Args:
        node: The formula.
        values: A number or an array for each name in it.
        changing: The names that may be small.
    """
    as_written = evaluate(node, values)
    rewritten = _fully_rewritten(node, changing)
    if rewritten == node:
        return as_written
    accurate = evaluate(rewritten, values)
    # A base such as P/P is undefined at zero, where the formula itself need not be.
    return np.where(np.isnan(accurate), as_written, accurate)


@functools.lru_cache(maxsize=_REMEMBERED_FORMULAS)
def _fully_rewritten(node: Node, changing: tuple[str, ...]) -> Node:
    def with_short_forms(part: Node) -> Node:
        if not isinstance(part, Call):
            return part
        call = without_cancellation(part)
        return Call(call.name, tuple(map(with_short_forms, call.args)))

    return with_short_forms(with_accurate_differences(node, lambda name: name in changing))


def _is_sum(node: Node) -> bool:
    """Return whether a formula is a sum or a difference, other than one that `cancellation.py` rewrites."""
    return isinstance(node, Call) and node.name in ("+", "-") and without_cancellation(node) is node


def _terms_of(node: Node) -> list[Node]:
    """Return the terms of a sum, with their signs."""
    match node:
        case Call("+", (first, second)) if _is_sum(node):
            return _terms_of(first) + _terms_of(second)
        case Call("-", (first, second)) if _is_sum(node):
            return _terms_of(first) + _terms_of(Call("negative", (second,)))
        case Call("negative", (negated,)):
            return [Call("negative", (term,)) for term in _terms_of(negated)]
    return [node]


def _guesses(terms: list[Node], is_changing: IsChanging) -> list[_Guess]:
    """Return the guesses of what is small within some terms, with the most specific kinds first."""

    def changes(node: Node) -> bool:
        return any(
            isinstance(part, Past) or (isinstance(part, str) and is_changing(part)) for part in walk(node)
        )

    beside_constants: list[_Guess] = []
    by_term: dict[Node, set[tuple[Call, Node]]] = {}
    arguments: list[tuple[Call, Node]] = []
    limits: list[_Guess] = []
    for call in dict.fromkeys(call for term in terms for call in _calls_with_rules(term)):
        if _is_sum(call):
            inner_terms = _terms_of(call)
            changing = list(filter(changes, inner_terms))
            if 0 < len(changing) < len(inner_terms):
                beside_constants.append(frozenset((call, term) for term in changing))
            if len(inner_terms) <= _MOST_TERMS_TRIED_ALONE:
                for term in changing:
                    by_term.setdefault(term, set()).add((call, term))
        elif call.name in _ONE_AT_ZERO or (call.name == "^" and changes(call.args[1])):
            arguments.append((call, call.args[-1]))
        elif call.name == "tanh" and changes(call):
            limits += [frozenset([(call, limit)]) for limit in _LIMITS_OF_TANH]

    in_all_sums: _Guess = frozenset().union(*beside_constants)
    changing_arguments = [pair for pair in arguments if changes(pair[1])]
    guesses = [
        *limits,
        in_all_sums,
        *map(frozenset, by_term.values()),
        frozenset(changing_arguments),
        in_all_sums.union(changing_arguments),
        *beside_constants,
        *(frozenset([pair]) for pair in changing_arguments),
        frozenset(arguments),
    ]
    return list(dict.fromkeys(filter(None, guesses)))[:_MOST_GUESSES]


def _calls_with_rules(node: Node) -> Iterator[Call]:
    """Yield the calls in a formula that `_split` reaches."""
    if not isinstance(node, Call):
        return
    if _is_sum(node) or node.name in ("*", "/", "^", *_EXCESS_OF_FUNCTION):
        yield node
        for operand in _terms_of(node) if _is_sum(node) else node.args:
            yield from _calls_with_rules(operand)


def _replace_cancelling_terms(terms: list[Node], guess: _Guess) -> list[Node]:
    """Return the terms of a sum, with one accurate term in the place of those whose bases cancel."""
    splits = [_split(term, guess) for term in terms]
    bases = [multiplied_out(split.base) for split in splits]
    remainder = sum_of(bases)
    places = [place for place, base in enumerate(bases) if base and remainder.keys().isdisjoint(base)]
    cancelling = [splits[place] for place in places]
    varying = [split for split in cancelling if split.excess != 0.0]
    if not varying or sum_of(bases[place] for place in places):
        return terms

    accurate = add_up(split.excess for split in varying)
    if len(varying) > 1 or not _is_multiple_of_exponential(varying[0].whole, guess):
        as_written = add_up(split.whole for split in cancelling)
        accurate = Call(CHOICE, (_is_near(cancelling), accurate, as_written))
    return [accurate, *(term for place, term in enumerate(terms) if place not in places)]


def _accurate_logarithm(call: Call, is_changing: IsChanging) -> Node:
    """Rewrite a logarithm whose argument has the base 1, as that of log((K + N)/K) has."""
    for guess in _guesses([call.args[0]], is_changing):
        split = _split(call.args[0], guess)
        if split.excess != 0.0 and multiplied_out(split.base) == ONE:
            return Call(CHOICE, (_is_near([split]), Call(LOG1P.name_in_tree(), (split.excess,)), call))
    return call


def _is_near(splits: list[_Split]) -> Call:
    """Return a formula that is 1 where the excesses are small beside the bases, and is otherwise 0."""
    bases = add_up(Call("abs", (split.base,)) for split in splits)
    excesses = add_up(Call("abs", (split.excess,)) for split in splits)
    return Call("heaviside", (Call("-", (Call("*", (_NEAR, bases)), excesses)),))


def _is_multiple_of_exponential(node: Node, guess: _Guess) -> bool:
    """Return whether the only small part is the argument of one factor exp(a).

    The excess is then a multiple of exp(a) - 1, which is accurate however large a is.
    """
    match node:
        case Call("exp", (argument,)) as call:
            return (call, argument) in guess
        case Call("negative", (negated,)):
            return _is_multiple_of_exponential(negated, guess)
        case Call("*" | "/", (first, second)) if _split(second, guess).excess == 0.0:
            return _is_multiple_of_exponential(first, guess)
        case Call("*", (first, second)) if _split(first, guess).excess == 0.0:
            return _is_multiple_of_exponential(second, guess)
    return False


# The rules for the base and the excess.


def _split(node: Node, guess: _Guess) -> _Split:
    """Split a formula. A call for which there is no rule counts as its own base."""
    if not isinstance(node, Call):
        return _Split(node, node)
    is_sum = _is_sum(node)
    if not is_sum and node.name not in ("*", "/", "^", *_EXCESS_OF_FUNCTION):
        return _Split(node, node)

    for limit in _LIMITS_OF_TANH:
        if node.name == "tanh" and (node, limit) in guess:
            operator = "-" if limit > 0 else "+"
            return _Split(node, base=limit, excess=Call(operator, (node, 1.0)))

    parts = []
    for operand in _terms_of(node) if is_sum else node.args:
        if (node, operand) in guess:
            parts.append(_Split(operand, base=0.0, excess=operand))
        else:
            parts.append(_split(operand, guess))
    if all(part.excess == 0.0 for part in parts):
        return _Split(node, node)

    if is_sum:
        return _Split(node, _sum(*(part.base for part in parts)), _sum(*(part.excess for part in parts)))
    base = Call(node.name, tuple(part.base for part in parts))
    if node.name in _EXCESS_OF_FUNCTION:
        [part] = parts
        excess = fill_in(_EXCESS_OF_FUNCTION[node.name], {"a": part.whole, "b": part.base, "e": part.excess})
    elif node.name == "*":
        excess = _excess_of_product(*parts)
    elif node.name == "/":
        excess = _excess_of_quotient(*parts)
    else:
        excess = _excess_of_power(*parts)
    return _Split(node, base, excess)


def _excess_of_product(first: _Split, second: _Split) -> Node:
    return _sum(_times(first.excess, second.whole), _times(first.base, second.excess))


def _excess_of_quotient(numerator: _Split, denominator: _Split) -> Node:
    base = Call("/", (numerator.base, denominator.base))
    change = _sum(numerator.excess, _times(Call("negative", (base,)), denominator.excess))
    return Call("/", (change, denominator.whole))


def _excess_of_power(base: _Split, exponent: _Split) -> Node:
    """Return the excess of a^n, which is b^m (exp(n log(a/b) + (n - m) log b) - 1) for the bases b and m."""
    if isinstance(exponent.whole, float) and exponent.whole > 0 and is_small_whole(exponent.whole):
        # Repeated multiplication is faster, and also serves a base that is negative or zero.
        power = base
        for _ in range(int(exponent.whole) - 1):
            whole, own_base = Call("*", (power.whole, base.whole)), Call("*", (power.base, base.base))
            power = _Split(whole, own_base, _excess_of_product(power, base))
        return power.excess

    of_base = _times(exponent.excess, Call("log", (base.base,)))
    of_ratio: Node = 0.0
    if base.excess != 0.0:
        log_ratio = Call(LOG1P.name_in_tree(), (Call("/", (base.excess, base.base)),))
        of_ratio = Call("*", (exponent.whole, log_ratio))
    relative_change = Call(EXPM1.name_in_tree(), (_sum(of_base, of_ratio),))
    return Call("*", (Call("^", (base.base, exponent.base)), relative_change))


def _sum(*terms: Node) -> Node:
    return add_up(term for term in terms if term != 0.0)


def _times(first: Node, second: Node) -> Node:
    """Return a product. With a factor of zero it is zero, even if the other factor may be undefined."""
    if first == 0.0 or second == 0.0:
        return 0.0
    return Call("*", (first, second))
