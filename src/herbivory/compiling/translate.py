"""Translate a generated module from Python into LLVM's intermediate representation (IR).

numba could do this too, but it takes seconds for a small model and minutes for a large one. A generated
module is plain arithmetic in loops, in which the type of every value follows from those of the arguments. So
one walk over its syntax tree is enough. `language.py` says which Python it may use, and `machine.object_code`
optimises the IR and makes machine code of it.

Read the introduction to IR in `instructions.py` first. That module writes single operations. This one adds
names, calls and control flow, for which three more facts about IR are needed:

- A function consists of *basic blocks*: runs of instructions that each end with a jump or a return.
- IR has no variables, only values that are set once (static single assignment). So `x = x + 1` stores
  nothing. The translator merely notes in a dictionary that `x` stands for the new value from here on.
- Where two paths meet, the value of a name may depend on the path that was taken. A *phi* instruction at the
  start of the block lists a value for each block from which the jump may have come.

For example, `for i in range(n): total = total + x` becomes

    before:  br head                                         ; `br` is a jump
    head:    %sum = phi double [%total, before], [%new_sum, body]
             %i = phi i64 [0, before], [%next_i, body]
             %goes_on = icmp slt i64 %i, %n
             br %goes_on, body, after
    body:    %new_sum = fadd double %sum, %x
             %next_i = add i64 %i, 1
             br head                                         ; the back edge
    after:   ...                                             ; here `total` stands for %sum

See Cytron, Ferrante, Rosen, Wegman and Zadeck (1991), "Efficiently computing static single assignment form
and the control dependence graph". We simply make a phi for every existing name that the body of an `if` or a
loop assigns to, and leave it to LLVM to remove those that are not needed.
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

from herbivory.compiling import instructions
from herbivory.compiling.convention import SYMBOL_PREFIX, Exported, annotations_of, function_type
from herbivory.compiling.exponential import REPLACEMENTS
from herbivory.compiling.instructions import (
    FLOAT,
    INTEGER,
    ArrayValue,
    StructValue,
    Value,
    flatten,
    unflatten,
)
from herbivory.compiling.language import Vectorised

# The counter of a `for` loop is kept among the local names. The space keeps it apart from all Python names.
_COUNTER = "loop counter"
# A generated module and the few files whose functions it calls are each parsed only once.
_PARSED_FILES_KEPT = 4


class _Loop(NamedTuple):
    """The IR of a loop that has been written.

    Attributes:
        blocks: The basic blocks of its body.
        back_edge: The jump that ends an iteration.
    """

    blocks: list[Any]
    back_edge: Any


def translate(exports: Mapping[str, Exported]) -> str:
    """Return the text of the IR for a generated module's exported functions, and for all that they call."""
    module = ir.Module()
    for name, exported in exports.items():
        function = ir.Function(module, function_type(exported.prototype), SYMBOL_PREFIX + name)
        builder = _start_function(function)
        words = iter(function.args)
        arguments = []
        for annotation in annotations_of(exported.prototype):
            arguments.append(instructions.value_from_words(annotation, words))
        _FunctionTranslator(builder, exported.function, arguments).write_body()
        success = function.return_value.type(0)
        builder.ret(success)
    return str(module)


def _start_function(function: Any) -> Any:
    """Give a function in IR its first block, and return a builder that writes there."""
    function.attributes.add("nounwind")  # It throws no exception.
    return ir.IRBuilder(function.append_basic_block())


@functools.lru_cache(maxsize=_PARSED_FILES_KEPT)
def _parse_functions(file: str) -> dict[str, ast.FunctionDef]:
    """Return the syntax trees of the functions at the top level of a file, by name."""
    statements = ast.parse(Path(file).read_bytes()).body
    return {statement.name: statement for statement in statements if isinstance(statement, ast.FunctionDef)}


class _FunctionTranslator:
    """Writes the instructions for one call of a Python function, at the place where the builder stands.

    Args:
        builder: The builder that receives the instructions.
        function: The Python function. Its source is read from its file.
        arguments: The values of its arguments.

    Attributes:
        locals: The value for which each local name stands at the present place in the function.
        globals: The Python objects for which all other names stand.
    """

    def __init__(self, builder: Any, function: Any, arguments: Sequence[Value]) -> None:
        self.builder = builder
        self.syntax = _parse_functions(inspect.getfile(function))[function.__name__]
        self.globals = vars(builtins) | function.__globals__
        argument_names = [argument.arg for argument in self.syntax.args.args]
        self.locals = dict(zip(argument_names, arguments, strict=True))

    def write_body(self) -> Value:
        """Write the whole function, and return the value of its `return`, or None if it has none."""
        *statements, last = self.syntax.body
        if isinstance(last, ast.Return) and last.value:
            self.write_statements(statements)
            return self.evaluate(last.value)
        self.write_statements(self.syntax.body)
        return None

    # Statements

    def write_statements(self, statements: Sequence[ast.stmt]) -> None:
        for statement in statements:
            match statement:
                case ast.Assign(targets, expression):
                    value = self.evaluate(expression)
                    for target in targets:
                        self.assign(target, value)
                case ast.If(test, body, orelse=[]):
                    self.write_if(test, body)
                case ast.While(test, body):
                    self.write_while(test, body)
                case ast.For(ast.Name(name), ast.Call(ast.Name("range"), bounds), body):
                    self.write_for(name, bounds, body)
                case ast.For(ast.Name(name), ast.Call(ast.Name("independent"), bounds), body):
                    loop = self.write_for(name, bounds, body)
                    _declare_independent(loop)
                case ast.Expr(ast.Call() as call):
                    self.evaluate(call)
                case ast.Pass() | ast.Expr(ast.Constant()):  # The latter is a docstring.
                    pass
                case _:
                    raise NotImplementedError(ast.unparse(statement))

    def assign(self, target: ast.expr, value: Value) -> None:
        """Assign to a name, to a tuple of targets, or to an array's element, which alone needs a store."""
        match target:
            case ast.Name(name):
                self.locals[name] = value
            case ast.Tuple(targets):
                for inner_target, inner_value in zip(targets, value, strict=True):
                    self.assign(inner_target, inner_value)
            case ast.Subscript(owner, index):
                array = self.evaluate(owner)
                element = instructions.subarray(self.builder, array, self.evaluate_indices(index))
                self.builder.store(value, element.data)
            case _:
                raise NotImplementedError(ast.unparse(target))

    # Control flow

    def write_if(self, test: ast.expr, body: Sequence[ast.stmt]) -> None:
        """Write an `if`. Two paths meet after it: one has skipped the body, and one has run through it."""
        condition = self.evaluate(test)
        changed = self.find_changed_names(body)
        locals_before = dict(self.locals)
        block_before = self.builder.block

        with self.builder.if_then(condition):
            self.write_statements(body)
            values_after_body = self.values_of(changed)
            last_block_of_body = self.builder.block

        self.locals = locals_before  # This forgets the names that were first set in the body.
        phis = self.start_phis(changed, block_before)
        _add_incoming_path(phis, values_after_body, last_block_of_body)

    def write_while(self, test: ast.expr, body: Sequence[ast.stmt]) -> None:
        self.write_loop(
            changed=self.find_changed_names(body),
            write_condition=functools.partial(self.evaluate, test),
            write_iteration=functools.partial(self.write_statements, body),
        )

    def write_for(self, name: str, bounds: Sequence[ast.expr], body: Sequence[ast.stmt]) -> _Loop:
        """Write `for name in range(*bounds)`, as a `while` loop over a hidden counter."""
        limits = self.evaluate_all(bounds)
        if len(limits) == 1:
            limits = (INTEGER(0), *limits)
        start, stop = limits

        def write_condition() -> Value:
            return self.builder.icmp_signed("<", self.locals[_COUNTER], stop)

        def write_iteration() -> None:
            index = self.locals[_COUNTER]  # It is held here, as a loop within the body replaces that entry.
            self.locals[name] = index
            self.write_statements(body)
            self.locals[_COUNTER] = instructions.arithmetic(self.builder, ast.Add, index, INTEGER(1))

        self.locals[_COUNTER] = start
        changed = [*self.find_changed_names(body), _COUNTER]
        return self.write_loop(changed, write_condition, write_iteration)

    def write_loop(
        self,
        changed: Sequence[str],
        write_condition: Callable[[], Value],
        write_iteration: Callable[[], None],
    ) -> _Loop:
        """Write a loop in the form that this module's docstring shows, and leave the builder after it.

        Args:
            changed: The local names that an iteration may change.
            write_condition: Writes the test that precedes each iteration, and returns its result.
            write_iteration: Writes the body.
        """
        builder = self.builder
        before = builder.block
        head = builder.append_basic_block()
        body = builder.append_basic_block()
        after = builder.append_basic_block()
        builder.branch(head)

        builder.position_at_end(head)
        phis = self.start_phis(changed, before)
        locals_at_head = dict(self.locals)
        builder.cbranch(write_condition(), body, after)

        builder.position_at_end(body)
        earlier_block_count = len(builder.function.blocks)
        write_iteration()
        nested_blocks = builder.function.blocks[earlier_block_count:]
        _add_incoming_path(phis, self.values_of(changed), builder.block)
        back_edge = builder.branch(head)

        # The only way out of the loop is from its head, so the names keep the values that they have there.
        builder.position_at_end(after)
        self.locals = locals_at_head
        return _Loop([body, *nested_blocks], back_edge)

    def find_changed_names(self, body: Sequence[ast.stmt]) -> list[str]:
        """Return the local names that exist already and that these statements assign to."""
        assigned = set()
        for statement in body:
            for node in ast.walk(statement):
                if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
                    assigned.add(node.id)
        return [name for name in self.locals if name in assigned]

    def values_of(self, names: Sequence[str]) -> tuple[Value, ...]:
        return tuple(self.locals[name] for name in names)

    def start_phis(self, names: Sequence[str], source_block: Any) -> list[Any]:
        """Make some names stand for new phi instructions, at a place where two paths meet.

        Args:
            names: The names whose values may differ between the paths.
            source_block: The last block of the first path, on which the names have their present values.

        Returns:
            A phi for each number or address in those values. The caller must add the second path to them.
        """
        values = self.values_of(names)
        phis = [self.builder.phi(part.type) for part in flatten(values)]
        _add_incoming_path(phis, values, source_block)
        merged_values = unflatten(values, iter(phis))
        self.locals.update(zip(names, merged_values, strict=True))
        return phis

    # Expressions

    def evaluate(self, node: ast.expr) -> Value:
        """Write the instructions that compute an expression, and return what stands for its result."""
        builder = self.builder
        match node:
            case ast.Name(name):
                if name in self.locals:
                    return self.locals[name]
                return self.make_constant(self.globals[name], name)
            case ast.Constant(number):
                return self.make_constant(number)
            case ast.Tuple(elements):
                return self.evaluate_all(elements)
            case ast.BinOp(left, operator, right):
                operation = type(operator)
                return instructions.arithmetic(builder, operation, self.evaluate(left), self.evaluate(right))
            case ast.UnaryOp(ast.USub(), operand):
                return instructions.negate(builder, self.evaluate(operand))
            case ast.Compare(left, [comparison], [right]):
                relation = instructions.COMPARISONS[type(comparison)]
                return instructions.compare(builder, relation, self.evaluate(left), self.evaluate(right))
            case ast.BoolOp(ast.And(), conditions):
                return functools.reduce(builder.and_, self.evaluate_all(conditions))
            case ast.BoolOp(ast.Or(), conditions):
                return functools.reduce(builder.or_, self.evaluate_all(conditions))
            case ast.IfExp(test, if_true, if_false):
                return instructions.select(builder, *self.evaluate_all([test, if_true, if_false]))
            case ast.Attribute(owner, name):
                return self.read_attribute(self.evaluate(owner), name)
            case ast.Subscript(owner, index):
                return self.read_item(self.evaluate(owner), self.evaluate_indices(index))
            case ast.Call(function, arguments, keywords=[]):
                return self.write_call(self.evaluate(function), self.evaluate_all(arguments))
        raise NotImplementedError(ast.unparse(node))

    def evaluate_all(self, nodes: Sequence[ast.expr]) -> tuple[Value, ...]:
        """Evaluate expressions from left to right, and unpack those with a star."""
        values: list[Value] = []
        for node in nodes:
            if isinstance(node, ast.Starred):
                values.extend(self.evaluate(node.value))
            else:
                values.append(self.evaluate(node))
        return tuple(values)

    def evaluate_indices(self, node: ast.expr) -> tuple[Value, ...]:
        """Evaluate what stands in square brackets. The result is a tuple even for a single index."""
        if isinstance(node, ast.Tuple):
            return self.evaluate_all(node.elts)
        return self.evaluate_all([node])

    def make_constant(self, known: Any, name: str = "") -> Value:
        """Return the value for a Python object that is known beforehand. An array needs its global name."""
        if isinstance(known, int):  # This includes True and False.
            return INTEGER(int(known))
        if isinstance(known, float):
            return FLOAT(known)
        if isinstance(known, tuple):
            return tuple(self.make_constant(element) for element in known)
        if isinstance(known, np.ndarray):
            return self.make_constant_array(known, name)
        return known  # A module or a function stays as it is, until an attribute is read or it is called.

    def make_constant_array(self, array: Any, name: str) -> ArrayValue:
        """Return the value for a global array of floats, whose data are stored once in the object code."""
        module = self.builder.module
        if name not in module.globals:
            array_type = ir.ArrayType(FLOAT, array.size)
            variable = ir.GlobalVariable(module, array_type, name)
            variable.linkage = "internal"  # It cannot be seen from outside the object code.
            variable.global_constant = True
            variable.initializer = array_type(array.ravel().tolist())
        data = self.builder.bitcast(module.globals[name], FLOAT.as_pointer())
        return ArrayValue(data, self.make_constant(array.shape))

    def read_attribute(self, owner: Value, name: str) -> Value:
        """Return a Struct's field, an array's `shape`, or a member of a module, such as `np.sin`."""
        if isinstance(owner, StructValue):
            return instructions.read_field(self.builder, owner, name)
        return self.make_constant(getattr(owner, name))

    def read_item(self, owner: Value, indices: tuple[Value, ...]) -> Value:
        """Return an element of a tuple or an array, or a subarray if some axes have no index."""
        if isinstance(owner, tuple):
            return owner[indices[0].constant]
        part = instructions.subarray(self.builder, owner, indices)
        if part.shape:
            return part
        return self.builder.load(part.data)

    def write_call(self, function: Any, arguments: tuple[Value, ...]) -> Value:
        """Write a call, and return its result. Any function without a special meaning is inlined."""
        if function in instructions.FUNCTIONS:
            write_instructions = instructions.FUNCTIONS[function]
            return write_instructions(self.builder, *arguments)
        if isinstance(function, Vectorised):
            subroutine = _define_subroutine(self.builder.module, function, arguments)
            return self.builder.call(subroutine, flatten(arguments))
        function = REPLACEMENTS.get(function, function)
        return _FunctionTranslator(self.builder, function, arguments).write_body()


def _add_incoming_path(phis: Sequence[Any], values: tuple[Value, ...], source_block: Any) -> None:
    """Tell phi instructions which values they take if the jump has come from this block."""
    for phi, part in zip(phis, flatten(values), strict=True):
        phi.add_incoming(part, source_block)


# Two promises that let LLVM vectorise a loop


def _define_subroutine(module: Any, vectorised: Vectorised, arguments: tuple[Value, ...]) -> Any:
    """Return the function in IR for a `Vectorised` one. It is written once, for the types of its first call.

    The promise that arrays do not overlap (`noalias`, which is C's `restrict`) is made on the arguments of a
    function. So this must be a function of its own, even if LLVM inlines it afterwards.
    """
    name = f"subroutine_{vectorised.function.__name__}"
    if name in module.globals:
        return module.globals[name]

    argument_types = [part.type for part in flatten(arguments)]
    function = ir.Function(module, ir.FunctionType(ir.VoidType(), argument_types), name)
    function.linkage = "internal"
    function.attributes.add("alwaysinline" if vectorised.is_inlined else "noinline")
    for word in function.args:
        if word.type.is_pointer:
            word.add_attribute("noalias")

    builder = _start_function(function)
    own_arguments = unflatten(arguments, iter(function.args))
    _FunctionTranslator(builder, vectorised.function, own_arguments).write_body()
    builder.ret_void()
    return function


def _declare_independent(loop: _Loop) -> None:
    """Tell LLVM that no iteration of a loop reads or writes what another one writes.

    To prove that itself, LLVM compares each pair of rows that the loop writes. With many variables that takes
    long, and it then gives up on vectorising.

    The promise is made in *metadata*, which are notes attached to instructions. Every load and store of the
    body is put into one group, and a note on the back edge says that this group's accesses are independent.
    See `llvm.loop.parallel_accesses` in the LLVM Language Reference Manual.
    """
    module = loop.back_edge.module
    access_group = _DistinctMetadata(module)
    for block in loop.blocks:
        for instruction in block.instructions:
            if isinstance(instruction, ir.LoadInstr | ir.StoreInstr):
                instruction.set_metadata("llvm.access.group", access_group)

    loop_note = _DistinctMetadata(module)
    promise = module.add_metadata(["llvm.loop.parallel_accesses", access_group])
    loop_note.operands = (loop_note, promise)  # LLVM requires a loop's note to begin with itself.
    loop.back_edge.set_metadata("llvm.loop", loop_note)


class _DistinctMetadata(ir.MDValue):
    """An empty note that LLVM does not merge with others of the same content, so each loop has its own."""

    # PRIVATE API of llvmlite: it offers no such notes. We rely on the constructor of MDValue, on its
    # `operands`, on notes being named by their number, and on `descr` being what writes their text.

    def __init__(self, module: Any) -> None:
        super().__init__(module, [], name=str(len(module.metadata)))

    def descr(self, text: list[str]) -> None:
        text.append("distinct ")
        super().descr(text)

    # llvmlite compares notes by their content, which would never end for one that contains itself.
    __eq__ = object.__eq__
    __hash__ = object.__hash__
