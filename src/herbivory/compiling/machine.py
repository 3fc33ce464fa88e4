"""Make object code for this processor, load it into the process, and call between it and Python.

`object_code` compiles the IR that `translate.py` writes. `load` takes that code, or the code that `export.py`
gets from numba, and returns a `CompiledFunction` for each exported function. `PythonFunction` serves the
opposite direction, in which compiled code calls Python.

All this needs only llvmlite and ctypes. A process that finds its code in the cache thus need not import
numba, which takes long to start.
"""

import ctypes
import functools
import os
import threading
from collections.abc import Callable, Generator, Mapping, Sequence
from types import SimpleNamespace
from typing import Any

import numpy as np
from llvmlite import binding

from herbivory.arrays import address_of
from herbivory.compiling.convention import FLOAT64, STRUCT, SYMBOL_PREFIX, Argument

_OPTIMISATION_LEVEL = 2  # This is what a C compiler calls -O2.

# An execution engine is LLVM's loader. It owns the memory of the code that it has loaded, so we keep each.
_ENGINES: list[Any] = []

# The exception that a PythonFunction has raised, by thread. It waits here until the compiled code returns.
_PENDING_ERRORS: dict[int, BaseException] = {}


# Making and loading object code


@functools.cache
def processor() -> tuple[str, str]:
    """Return the name and the features (such as AVX2) of the processor for which code is compiled.

    That is the present one, unless numba's environment variables NUMBA_CPU_NAME or NUMBA_CPU_FEATURES say
    otherwise. They thus hold for generated modules as they do for the shared solvers.
    """
    name = os.environ.get("NUMBA_CPU_NAME") or binding.get_host_cpu_name()
    if name == "generic":
        features = ""
    else:
        features = binding.get_host_cpu_features().flatten()
    return name, os.environ.get("NUMBA_CPU_FEATURES", features)


def _create_target_machine() -> Any:
    """Return LLVM's description of the processor and the system, from which it knows what code to make."""
    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    target = binding.Target.from_triple(binding.get_process_triple())
    # The relocation model says how code refers to addresses. numba makes the same choice for x86.
    relocation = "static" if target.name.startswith("x86") else "default"
    name, features = processor()
    return target.create_target_machine(name, features, opt=_OPTIMISATION_LEVEL, reloc=relocation, jit=True)


def object_code(assembly: str) -> bytes:
    """Optimise a module, given as the text of its IR, and return its object code."""
    machine = _create_target_machine()
    module = binding.parse_assembly(assembly)
    module.triple = machine.triple
    module.data_layout = str(machine.target_data)
    module.verify()

    # LLVM calls each of its optimisations a pass. These lines run its standard series of them.
    tuning = binding.create_pipeline_tuning_options(speed_level=_OPTIMISATION_LEVEL)
    tuning.loop_vectorization = True
    pass_builder = binding.create_pass_builder(machine, tuning)
    pass_builder.getModulePassManager().run(module, pass_builder)
    return bytes(machine.emit_object(module))


def load(code: bytes, signatures: Mapping[str, Sequence[Argument]], needs: Sequence[str]) -> SimpleNamespace:
    """Load object code into this process, where it stays until the process ends.

    Args:
        code: The object code.
        signatures: The types of the arguments of each exported function, by its name.
        needs: The functions that the code calls but does not contain, such as those of the C library. If
            any is unknown to LLVM, numba is imported to supply it.

    Returns:
        An object with a `CompiledFunction` as an attribute for each name in `signatures`.
    """
    empty_module = binding.parse_assembly("")  # An engine cannot be made without a module.
    engine = binding.create_mcjit_compiler(empty_module, _create_target_machine())
    if not all(binding.address_of_symbol(name) for name in needs):
        _register_numba_helpers()
    engine.add_object_file(binding.ObjectFileRef.from_data(code))
    engine.finalize_object()
    _ENGINES.append(engine)

    functions = {}
    for name, arguments in signatures.items():
        address = engine.get_function_address(SYMBOL_PREFIX + name)
        functions[name] = CompiledFunction(address, arguments)
    return SimpleNamespace(**functions)


def _register_numba_helpers() -> None:
    """Tell LLVM the addresses of the helper functions, written in C, that numba's code may call."""
    # PRIVATE API of numba: its target context registers them as a side effect of setting itself up.
    from numba.core.registry import cpu_target

    cpu_target.target_context.refresh()


# Calls from Python to compiled code


class CompiledFunction:
    """An exported function that has been loaded. Python calls it with the arguments of its prototype.

    A call releases the global interpreter lock, so that several threads can run compiled code at once.

    Attributes:
        address: The address by which other compiled code can call it.
        arguments: The types of its arguments.
    """

    def __init__(self, address: int, arguments: Sequence[Argument]) -> None:
        self.address = address
        self.arguments = arguments
        word_types: list[Any] = []
        for argument in arguments:
            if argument.is_passed_by_address:
                shape = [ctypes.c_int64] * argument.dimensions
                word_types += [ctypes.c_void_p, *shape]
            elif argument.kind == FLOAT64:
                word_types.append(ctypes.c_double)
            else:
                word_types.append(ctypes.c_int64)
        self._releasing_lock = ctypes.CFUNCTYPE(ctypes.c_int32, *word_types)(address)
        self._holding_lock = ctypes.PYFUNCTYPE(ctypes.c_int32, *word_types)(address)

    def __call__(self, *values: Any) -> None:
        self._call(self._releasing_lock, values)

    def briefly(self, *values: Any) -> None:
        """Call the function without releasing the global interpreter lock.

        Use this for brief calls. If another thread took the lock, getting it back would take longer than the
        call itself.
        """
        self._call(self._holding_lock, values)

    def _call(self, function: Callable[..., int], values: Sequence[Any]) -> None:
        """Pass the values as `convention.py` prescribes, and raise any error that the call has met."""
        words = []
        for value, (kind, dimensions) in zip(values, self.arguments, strict=True):
            if dimensions:
                assert (value.dtype, value.ndim) == (kind, dimensions)
                words += [address_of(value), *value.shape]
            elif kind == STRUCT:
                words.append(value._address)
            else:
                words.append(value)

        has_failed = function(*words)

        if _PENDING_ERRORS:
            error = _PENDING_ERRORS.pop(threading.get_ident(), None)
            if error is not None:
                raise error
        if has_failed:
            raise SystemError("compiled code has met an error")


# Calls from compiled code to Python


class PythonFunction:
    """A Python function that compiled code can call, for work such as an FFT or a sparse factorisation.

    An exception cannot travel through compiled code: ctypes would print it and carry on. So an exception in
    `work`, or Ctrl-C, is stored, and is raised when the `CompiledFunction` that is running returns. Until
    then, that thread's further calls do nothing.

    Args:
        work: The function. It takes no arguments, and exchanges data through arrays that it knows already.

    Attributes:
        address: The address that compiled code calls, with one Struct as the argument, which is ignored. It
            is valid only while this object exists; see `Struct.keep_alive`.
    """

    def __init__(self, work: Callable[[], None]) -> None:
        server = _serve_calls(work)
        next(server)  # This runs it up to its `yield`, where it waits for the first call.
        # This object of ctypes owns the code at the address, so it must be kept.
        self.pointer = ctypes.CFUNCTYPE(ctypes.c_int32, ctypes.c_void_p)(server.send)
        self.address = ctypes.cast(self.pointer, ctypes.c_void_p).value or 0


def _serve_calls(work: Callable[[], None]) -> Generator[int, Any, None]:
    """Run `work` each time that this generator is resumed, store its exceptions, and yield the status 0.

    A plain function with a `try` block would not do. If Ctrl-C is pressed while compiled code runs, Python
    raises KeyboardInterrupt as soon as it next runs anything. In a function, that would be before the `try`
    is reached. A generator resumes inside its `try`.
    """
    while True:
        try:
            while True:
                yield 0
                if threading.get_ident() not in _PENDING_ERRORS:
                    with np.errstate(all="ignore"):
                        work()
        except GeneratorExit:
            return
        except BaseException as error:
            _PENDING_ERRORS[threading.get_ident()] = error
