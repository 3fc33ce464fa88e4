"""Translate a kernel from Python into LLVM's assembly language. `language` says which Python that may be.

numba could do this too, but it takes seconds for a small model and minutes for a large one. A kernel is plain
arithmetic in loops, in which the type of every value is evident, and so one walk over its syntax is enough.
"""

import ast
import builtins
import functools
import inspect
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir

from herbivory.compiling import operations
from herbivory.compiling.convention import Exported, annotations_of, function_type
from herbivory.compiling.exponential import REPLACEMENTS
from herbivory.compiling.independence import declare_independent
from herbivory.compiling.language import Vectorised
from herbivory.compiling.machine import SYMBOL_PREFIX
from herbivory.compiling.values import (
    FLOAT,
    INTEGER,
    Record,
    Value,
    View,
    field_of,
    of_annotation,
    parts_of,
    rebuilt,
)

_COUNTER = "loop counter"  # no Python name has a space


class _Loop(NamedTuple):
    body: list[Any]  # its blocks
    way_back: Any  # the branch that ends a round


def translate(exports: Mapping[str, Exported]) -> str:
    module = ir.Module()
    for name, exported in exports.items():
        function = ir.Function(module, function_type(exported.prototype), SYMBOL_PREFIX + name)
        builder, words = _start(function), iter(function.args)
        arguments = [of_annotation(each, words) for each in annotations_of(exported.prototype)]
        _Body(builder, exported.function, arguments).write()
        builder.ret(function.return_value.type(0))
    return str(module)


def _start(function: Any) -> Any:
    function.attributes.add("nounwind")
    return ir.IRBuilder(function.append_basic_block())


@functools.lru_cache(maxsize=4)
def _definitions(file: str) -> dict[str, ast.FunctionDef]:
    statements = ast.parse(Path(file).read_bytes()).body
    return {each.name: each for each in statements if isinstance(each, ast.FunctionDef)}


class _Body:
    """Writes the instructions of one Python function, at the place where the builder stands."""

    def __init__(self, builder: Any, function: Any, arguments: Sequence[Value]) -> None:
        self.builder = builder
        self.syntax = _definitions(inspect.getfile(function))[function.__name__]
        self.globals = vars(builtins) | function.__globals__
        self.names = dict(zip((each.arg for each in self.syntax.args.args), arguments, strict=True))

    def write(self) -> Value:
        *statements, last = self.syntax.body
        if isinstance(last, ast.Return) and last.value:
            self.block(statements)
            return self.value(last.value)
        return self.block(self.syntax.body)

    def block(self, statements: Sequence[ast.stmt]) -> None:
        for statement in statements:
            match statement:
                case ast.Assign(targets, formula):
                    value = self.value(formula)
                    for target in targets:
                        self.assign(target, value)
                case ast.If(test, body, []):
                    self.branch(self.value(test), body)
                case ast.While(test, body):
                    self.loop(body, functools.partial(self.value, test), functools.partial(self.block, body))
                case ast.For(ast.Name(name), ast.Call(ast.Name("range"), bounds), body):
                    self.count(name, self.values(bounds), body)
                case ast.For(ast.Name(name), ast.Call(ast.Name("independent"), bounds), body):
                    declare_independent(*self.count(name, self.values(bounds), body))
                case ast.Expr(ast.Call() as call):
                    self.value(call)
                case ast.Pass() | ast.Expr(ast.Constant()):
                    pass
                case _:
                    raise NotImplementedError(ast.unparse(statement))

    def assign(self, target: ast.expr, value: Value) -> None:
        match target:
            case ast.Name(name):
                self.names[name] = value
            case ast.Tuple(targets):
                for each, part in zip(targets, value, strict=True):
                    self.assign(each, part)
            case ast.Subscript(array, index):
                place = operations.subarray(self.builder, self.value(array), self.indices(index))
                self.builder.store(value, place.data)
            case _:
                raise NotImplementedError(ast.unparse(target))

    def changed_by(self, body: Sequence[ast.stmt]) -> list[str]:
        """The names from outside a block that it assigns to."""
        nodes = (node for statement in body for node in ast.walk(statement) if isinstance(node, ast.Name))
        assigned = {node.id for node in nodes if isinstance(node.ctx, ast.Store)}
        return [name for name in self.names if name in assigned]

    def merge(self, changed: Sequence[str], source: Any) -> list[Any]:
        """Where two paths meet, each name that they may have changed gets a phi node. This fills in the first path."""
        values = tuple(self.names[name] for name in changed)
        phis = [self.builder.phi(part.type) for part in parts_of(values)]
        self.add_path(phis, changed, source)
        self.names |= zip(changed, rebuilt(values, iter(phis)), strict=True)
        return phis

    def add_path(self, phis: Sequence[Any], changed: Sequence[str], source: Any) -> None:
        for phi, part in zip(phis, parts_of(tuple(self.names[name] for name in changed)), strict=True):
            phi.add_incoming(part, source)

    def branch(self, condition: Value, body: Sequence[ast.stmt]) -> None:
        changed, outside, before = self.changed_by(body), dict(self.names), self.builder.block
        with self.builder.if_then(condition):
            self.block(body)
            last = self.builder.block
        inside, self.names = self.names, outside
        phis = self.merge(changed, before)
        outside, self.names = self.names, inside
        self.add_path(phis, changed, last)
        self.names = outside

    def loop(
        self, body: Sequence[ast.stmt], goes_on: Callable[[], Value], repeat: Callable[[], None], *more: str
    ) -> _Loop:
        builder, changed, before = self.builder, [*self.changed_by(body), *more], self.builder.block
        head, inner, after = (builder.append_basic_block() for _ in range(3))
        builder.branch(head)
        builder.position_at_end(head)
        phis = self.merge(changed, before)
        outside = dict(self.names)
        builder.cbranch(goes_on(), inner, after)

        builder.position_at_end(inner)
        earlier_blocks = len(builder.function.blocks)
        repeat()
        self.add_path(phis, changed, builder.block)
        way_back = builder.branch(head)
        builder.position_at_end(after)
        self.names = outside
        return _Loop([inner, *builder.function.blocks[earlier_blocks:]], way_back)

    def count(self, name: str, bounds: tuple[Value, ...], body: Sequence[ast.stmt]) -> _Loop:
        start, stop = bounds if len(bounds) > 1 else (INTEGER(0), *bounds)

        def repeat() -> None:
            self.names[name] = index = self.names[_COUNTER]
            self.block(body)
            self.names[_COUNTER] = operations.arithmetic(self.builder, ast.Add, index, INTEGER(1))

        self.names[_COUNTER] = start
        return self.loop(
            body, lambda: self.builder.icmp_signed("<", self.names[_COUNTER], stop), repeat, _COUNTER
        )

    def values(self, nodes: Sequence[ast.expr]) -> tuple[Value, ...]:
        found: list[Value] = []
        for node in nodes:
            found += self.value(node.value) if isinstance(node, ast.Starred) else [self.value(node)]
        return tuple(found)

    def indices(self, node: ast.expr) -> tuple[Value, ...]:
        return self.values(node.elts if isinstance(node, ast.Tuple) else [node])

    def value(self, node: ast.expr) -> Value:
        builder = self.builder
        match node:
            case ast.Name(name):
                return self.names[name] if name in self.names else self.constant(self.globals[name], name)
            case ast.Constant(number):
                return self.constant(number)
            case ast.Tuple(parts):
                return self.values(parts)
            case ast.BinOp(left, kind, right):
                return operations.arithmetic(builder, type(kind), self.value(left), self.value(right))
            case ast.UnaryOp(ast.USub(), operand):
                return operations.negative(builder, self.value(operand))
            case ast.Compare(left, [kind], [right]):
                how = operations.COMPARISONS[type(kind)]
                return operations.compare(builder, how, self.value(left), self.value(right))
            case ast.BoolOp(kind, conditions):
                both = builder.and_ if isinstance(kind, ast.And) else builder.or_
                return functools.reduce(both, self.values(conditions))
            case ast.IfExp(test, first, second):
                return operations.select(builder, *self.values([test, first, second]))
            case ast.Attribute(owner, name):
                return self.attribute(self.value(owner), name)
            case ast.Subscript(owner, index):
                return self.item(self.value(owner), self.indices(index))
            case ast.Call(function, arguments, []):
                return self.call(self.value(function), self.values(arguments))
        raise NotImplementedError(ast.unparse(node))

    def constant(self, known: Any, name: str = "") -> Value:
        if isinstance(known, int | float):
            return INTEGER(int(known)) if isinstance(known, int) else FLOAT(known)  # True is an int
        if isinstance(known, tuple):
            return tuple(map(self.constant, known))
        if not isinstance(known, np.ndarray):
            return known

        module, kind = self.builder.module, ir.ArrayType(FLOAT, known.size)
        if name not in module.globals:
            table = ir.GlobalVariable(module, kind, name)
            table.linkage, table.global_constant = "internal", True
            table.initializer = kind(known.ravel().tolist())
        return View(
            self.builder.bitcast(module.globals[name], FLOAT.as_pointer()), self.constant(known.shape)
        )

    def attribute(self, owner: Value, name: str) -> Value:
        if isinstance(owner, Record):
            return field_of(self.builder, owner, name)
        return self.constant(getattr(owner, name))

    def item(self, owner: Value, indices: tuple[Value, ...]) -> Value:
        if isinstance(owner, tuple):
            return owner[indices[0].constant]
        part = operations.subarray(self.builder, owner, indices)
        return part if part.shape else self.builder.load(part.data)

    def call(self, function: Any, arguments: tuple[Value, ...]) -> Value:
        if function in operations.FUNCTIONS:
            return operations.FUNCTIONS[function](self.builder, *arguments)
        if isinstance(function, Vectorised):
            return self.builder.call(self.subroutine(function, arguments), parts_of(arguments))
        return _Body(self.builder, REPLACEMENTS.get(function, function), arguments).write()

    def subroutine(self, vectorised: Vectorised, arguments: tuple[Value, ...]) -> Any:
        """It is written once, for the types of its first call. LLVM vectorises loops whose arrays cannot overlap."""
        module, name = self.builder.module, f"kernel_{vectorised.function.__name__}"
        if name not in module.globals:
            kind = ir.FunctionType(ir.VoidType(), [part.type for part in parts_of(arguments)])
            function = ir.Function(module, kind, name)
            function.linkage = "internal"
            function.attributes.add("alwaysinline" if vectorised.is_inlined else "noinline")
            for word in function.args:
                if word.type.is_pointer:
                    word.add_attribute("noalias")
            builder = _start(function)
            _Body(builder, vectorised.function, rebuilt(arguments, iter(function.args))).write()
            builder.ret_void()
        return module.globals[name]
