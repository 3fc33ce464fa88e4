"""Rewrite a rate so that it takes fewer operations. `changing` holds the symbols that change during a run."""

from typing import Any

import sympy

from herbivory.model.symbolic import Expr, bracketed


def factor(terms: list[Expr], changing: set[Expr]) -> Expr:
    """Their sum, with constants moved into brackets, and the commonest variable taken out.

    r N (1 - N/K) - m I N becomes N (r - (r/K) N - m I).
    """
    terms = [_absorb(term, changing) for term in terms]
    sharing = {
        s: [term for term in terms if s in sympy.Mul.make_args(term)] for s in sorted(changing, key=str)
    }
    common = max(sharing, key=lambda symbol: len(sharing[symbol]))
    if len(sharing[common]) < 2:
        return sympy.Add(*terms)
    rest = [term for term in terms if term not in sharing[common]]
    return sympy.Add(*rest, common * sympy.Add(*[term / common for term in sharing[common]]))


def _absorb(term: Expr, changing: set[Expr]) -> Expr:
    fixed, rest = term.as_independent(*changing, as_Add=False)
    parts = list(sympy.Mul.make_args(rest))
    for index, part in enumerate(parts):
        if part.is_Add and len(part.args) == 2 and part.as_independent(*changing)[0] != 0:
            parts[index] = sympy.Add(*[fixed * arg for arg in part.args])
            return sympy.Mul(*parts)
    return term


def hoist(expr: Expr, changing: set[Expr], constants: dict[Expr, Expr]) -> Expr:
    """Name every part that stays the same during a run, so that it is computed once."""
    if not expr.free_symbols:
        return expr
    if not expr.free_symbols & changing:
        return constants.setdefault(expr, sympy.Symbol(f"c{len(constants)}"))
    if expr.is_Add or expr.is_Mul:
        fixed = expr.func(*[arg for arg in expr.args if not arg.free_symbols & changing])
        parts = [fixed, *(arg for arg in expr.args if arg.free_symbols & changing)]
        return expr.func(*[hoist(part, changing, constants) for part in parts])
    return expr.func(*[hoist(arg, changing, constants) for arg in expr.args]) if expr.args else expr


def group_past(expr: Expr) -> Expr:
    """Bracket the factors that use only the past. Stages that share their past then share that work."""
    if not expr.args:
        return expr
    args = [group_past(arg) for arg in expr.args]
    past = [arg for arg in args if (used := {s.name[0] for s in arg.free_symbols}) and used <= {"p", "c"}]
    if not expr.is_Mul or not 1 < len(past) < len(args):
        return expr.func(*args)
    return sympy.Mul(bracketed(sympy.Mul(*past)), *[arg for arg in args if arg not in past])


def hoist_drives(expr: Expr, drives: dict[Expr, Expr]) -> Expr:
    """Name every part that uses the past or the time, but not the present state."""
    kinds = {symbol.name[0] for symbol in expr.free_symbols}
    if not kinds & {"p", "t"}:
        return expr
    if "y" not in kinds and isinstance(expr, sympy.Expr):
        return drives.setdefault(expr, sympy.Symbol(f"d{len(drives)}"))
    return expr.func(*[hoist_drives(arg, drives) for arg in expr.args])


class _Fma(sympy.Function):
    def _pythoncode(self, printer: Any) -> str:
        return f"fma({', '.join(map(printer.doprint, self.args))})"


def fuse(expr: Expr, apart: set[Expr]) -> Expr:
    """Write sums of products as multiply-adds, except in the terms that use a symbol in `apart`."""
    if expr.free_symbols & apart:
        return sympy.Add(
            *[t if t.free_symbols & apart else fuse(t, apart) for t in sympy.Add.make_args(expr)]
        )
    args = [fuse(arg, apart) for arg in expr.args]
    if not expr.is_Add:
        return expr.func(*args) if args else expr
    products = [
        arg
        for arg in args
        if arg.is_Mul and not any(part.is_Pow and part.exp.is_negative for part in arg.args)
    ]
    total = sympy.Add(*[arg for arg in args if arg not in products])
    for product in products:
        total = _Fma(*product.as_two_terms(), total) if total != 0 else product
    return total
