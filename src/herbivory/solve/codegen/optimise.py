"""Rewrite a rate so that it takes fewer operations. `changing` holds the symbols that change during a run."""

import sympy

from herbivory.model.symbolic import Expr, opaque

_bracketed = opaque("Bracketed", "({})")
_fma = opaque("MultiplyAdd", "fma({}, {}, {})", bare_arguments=True)


def factor(terms: list[Expr], changing: set[Expr]) -> Expr:
    """Their sum, with constants moved into brackets, and the commonest variable taken out.

    r N (1 - N/K) - m I N becomes N (r - (r/K) N - m I).
    """
    terms = [_distribute_constant(term, changing) for term in terms]
    used = changing & set().union(*(term.free_symbols for term in terms))
    sharing = {
        symbol: [term for term in terms if symbol in sympy.Mul.make_args(term)]
        for symbol in sorted(used, key=lambda symbol: symbol.name)
    }
    common = max(sharing, key=lambda symbol: len(sharing[symbol]), default=None)
    if common is None or len(sharing[common]) < 2:
        return sympy.Add(*terms)
    rest = [term for term in terms if term not in sharing[common]]
    return sympy.Add(*rest, common * sympy.Add(*[term / common for term in sharing[common]]))


def _distribute_constant(term: Expr, changing: set[Expr]) -> Expr:
    """r (1 - N/K) becomes r - (r/K) N."""
    changing = changing & term.free_symbols
    if not changing:
        return term
    constant, rest = term.as_independent(*changing, as_Add=False)
    parts = list(sympy.Mul.make_args(rest))
    for index, part in enumerate(parts):
        if part.is_Add and len(part.args) == 2 and part.as_independent(*changing)[0] != 0:
            parts[index] = sympy.Add(*[constant * arg for arg in part.args])
            return sympy.Mul(*parts)
    return term


def hoist_constants(expr: Expr, changing: set[Expr], constants: dict[Expr, Expr]) -> Expr:
    """Name every part that stays the same during a run, so that it is computed once."""
    if not expr.free_symbols:
        return expr
    if not expr.free_symbols & changing:
        return constants.setdefault(expr, sympy.Symbol(f"c{len(constants)}"))
    if not expr.args:
        return expr
    parts = expr.args
    if expr.is_Add or expr.is_Mul:
        fixed = expr.func(*[part for part in parts if not part.free_symbols & changing])
        parts = [fixed, *(part for part in parts if part.free_symbols & changing)]
    return expr.func(*[hoist_constants(part, changing, constants) for part in parts])


def group_factors(expr: Expr, symbols: set[Expr]) -> Expr:
    """Bracket the factors that use these symbols alone, so that they can be hoisted as one."""
    if not expr.args:
        return expr
    args = [group_factors(arg, symbols) for arg in expr.args]
    grouped = [arg for arg in args if arg.free_symbols and arg.free_symbols <= symbols]
    if not expr.is_Mul or not 1 < len(grouped) < len(args):
        return expr.func(*args)
    return sympy.Mul(_bracketed(sympy.Mul(*grouped)), *[arg for arg in args if arg not in grouped])


def hoist_forcing(expr: Expr, given: set[Expr], present: set[Expr], forcing: dict[Expr, Expr]) -> Expr:
    """Name every part that uses the past or the time (`given`), but not the present state.

    Two stages of a Runge-Kutta step share their time, and so can share this work.
    """
    if not expr.free_symbols & given:
        return expr
    if not expr.free_symbols & present:
        return forcing.setdefault(expr, sympy.Symbol(f"f{len(forcing)}"))
    return expr.func(*[hoist_forcing(arg, given, present, forcing) for arg in expr.args])


def fuse_multiply_adds(expr: Expr, unfused: set[Expr]) -> Expr:
    """Write sums of products as multiply-adds, except in the terms that use a symbol in `unfused`."""
    if expr.free_symbols & unfused:
        terms = sympy.Add.make_args(expr)
        return sympy.Add(*[t if t.free_symbols & unfused else fuse_multiply_adds(t, unfused) for t in terms])

    args = [fuse_multiply_adds(arg, unfused) for arg in expr.args]
    if not expr.is_Add:
        return expr.func(*args) if args else expr
    products = [arg for arg in args if arg.is_Mul and not _has_divisor(arg)]
    total = sympy.Add(*[arg for arg in args if arg not in products])
    for product in products:
        total = _fma(*product.as_two_terms(), total) if total != 0 else product
    return total


def _has_divisor(product: Expr) -> bool:
    return any(part.is_Pow and part.exp.is_negative for part in product.args)
