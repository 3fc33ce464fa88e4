"""Rearrange a rate so that it takes fewer operations.

The compiler may not do this itself, since each rearrangement changes the rounding. `formulas.py` applies
these steps in turn, here shown for the rate r N (1 - N(t - 1)/K) - m I N:

    factor              N (r - (r/K) N(t - 1) - m I)
    hoist_constants     N (c1 + c2 N(t - 1) + c3 I)
    group_factors       (brackets the factors of a product that `hoist_forcing` can take out as one)
    fuse_multiply_adds  N fma(c3, I, fma(c2, N(t - 1), c1))
    hoist_forcing       N fma(c3, I, f0)

To *hoist* a part is to give it a name, so that it can be computed outside the loop in which it is used. All
functions take and return sympy expressions. `changing` holds the symbols that change during a run.
"""

import sympy

from herbivory.model.symbolic import Expr, opaque

# sympy would merge a product into the product around it, unless it is wrapped in a function.
_BRACKETED = opaque("Bracketed", "$a")
_MULTIPLY_ADD = opaque("MultiplyAdd", "fma($a, $b, $c)", ("a", "b", "c"))


def factor(terms: list[Expr], changing: set[Expr]) -> Expr:
    """Return the sum of some terms, with constants moved into brackets and the commonest factor taken out."""
    terms = [_distribute_constant(term, changing) for term in terms]
    used = changing & set().union(*(term.free_symbols for term in terms))

    # Of the symbols that are a factor of equally many terms, the first by name is taken.
    common = None
    with_common: list[Expr] = []
    for symbol in sorted(used, key=lambda symbol: symbol.name):
        with_symbol = [term for term in terms if symbol in sympy.Mul.make_args(term)]
        if len(with_symbol) > len(with_common):
            common, with_common = symbol, with_symbol
    if len(with_common) < 2:
        return sympy.Add(*terms)

    others = [term for term in terms if term not in with_common]
    quotients = [term / common for term in with_common]
    return sympy.Add(*others, common * sympy.Add(*quotients))


def _distribute_constant(term: Expr, changing: set[Expr]) -> Expr:
    """Move a term's constant factor into a bracket: r (1 - N/K) is r - (r/K) N.

    The bracket must be a sum of two terms, of which one is constant, so that the move adds no multiplication.
    """
    changing = changing & term.free_symbols
    if not changing:
        return term
    constant, rest = term.as_independent(*changing, as_Add=False)
    factors = list(sympy.Mul.make_args(rest))
    for index, bracket in enumerate(factors):
        if not bracket.is_Add or len(bracket.args) != 2:
            continue
        constant_term, _ = bracket.as_independent(*changing)
        if constant_term != 0:
            factors[index] = sympy.Add(*[constant * arg for arg in bracket.args])
            return sympy.Mul(*factors)
    return term


def hoist_constants(expr: Expr, changing: set[Expr], constants: dict[Expr, Expr]) -> Expr:
    """Name every part that stays the same during a run, and add it to `constants`. Plain numbers stay."""
    if not expr.free_symbols:
        return expr
    if not expr.free_symbols & changing:
        return constants.setdefault(expr, sympy.Symbol(f"c{len(constants)}"))
    if not expr.args:
        return expr

    parts = expr.args
    if expr.is_Add or expr.is_Mul:  # All its constant terms or factors make one constant.
        constant_parts = [part for part in parts if not part.free_symbols & changing]
        changing_parts = [part for part in parts if part.free_symbols & changing]
        parts = [expr.func(*constant_parts), *changing_parts]
    return expr.func(*[hoist_constants(part, changing, constants) for part in parts])


def group_factors(expr: Expr, symbols: set[Expr]) -> Expr:
    """Bracket the factors of each product that use these symbols alone, so that they are hoisted as one."""
    if not expr.args:
        return expr
    args = [group_factors(arg, symbols) for arg in expr.args]
    grouped = [arg for arg in args if arg.free_symbols and arg.free_symbols <= symbols]
    others = [arg for arg in args if arg not in grouped]
    if expr.is_Mul and len(grouped) > 1 and others:
        return sympy.Mul(_BRACKETED(sympy.Mul(*grouped)), *others)
    return expr.func(*args)


def fuse_multiply_adds(expr: Expr, unfused: set[Expr]) -> Expr:
    """Write sums of products with fma(a, b, c), which computes a*b + c in one instruction.

    The terms that use a symbol in `unfused` stay as they are.
    """
    if expr.free_symbols & unfused:
        terms = []
        for term in sympy.Add.make_args(expr):
            if not term.free_symbols & unfused:
                term = fuse_multiply_adds(term, unfused)
            terms.append(term)
        return sympy.Add(*terms)

    if not expr.args:
        return expr
    args = [fuse_multiply_adds(arg, unfused) for arg in expr.args]
    if not expr.is_Add:
        return expr.func(*args)
    products = [arg for arg in args if arg.is_Mul and not _has_divisor(arg)]
    total = sympy.Add(*[arg for arg in args if arg not in products])
    for product in products:
        if total == 0:
            total = product
        else:
            first_factor, other_factors = product.as_two_terms()
            total = _MULTIPLY_ADD(first_factor, other_factors, total)
    return total


def _has_divisor(product: Expr) -> bool:
    """Return whether a product is a quotient, which sympy stores as a product with a negative power."""
    return any(part.is_Pow and part.exp.is_negative for part in product.args)


def hoist_forcing(expr: Expr, given: set[Expr], present: set[Expr], forcing: dict[Expr, Expr]) -> Expr:
    """Name every part that uses the past or the time but not the present state, and add it to `forcing`.

    Two stages of a Runge-Kutta step have the same time, and so these parts are computed once for both.

    Args:
        expr: The rate.
        given: The symbols of the past and of the time.
        present: The symbols of the present state.
        forcing: The symbol of each part that has been found so far, by its expression.
    """
    if not expr.free_symbols & given:
        return expr
    if not expr.free_symbols & present:
        return forcing.setdefault(expr, sympy.Symbol(f"f{len(forcing)}"))
    return expr.func(*[hoist_forcing(arg, given, present, forcing) for arg in expr.args])
