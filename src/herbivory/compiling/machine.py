"""Make machine code for this processor, and load it. Loading needs no numba, which takes long to start."""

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
from herbivory.compiling.convention import STRUCT, Argument

SYMBOL_PREFIX = "herbivory_"
_ENGINES: list[Any] = []  # each owns the memory of its code
_RAISED: dict[int, BaseException] = {}  # by thread: what a PythonFunction has raised


class Function:
    """Python calls it as it stands, without holding the interpreter's lock. Compiled code calls its `address`."""

    def __init__(self, address: int, arguments: Sequence[Argument]) -> None:
        self.address = address
        self.arguments = arguments
        types: list[Any] = []
        for kind, dimensions in arguments:
            if dimensions or kind == STRUCT:
                types += [ctypes.c_void_p, *[ctypes.c_int64] * dimensions]
            else:
                types += [ctypes.c_double if kind == "float64" else ctypes.c_int64]
        self._releasing = ctypes.CFUNCTYPE(ctypes.c_int32, *types)(address)
        self._holding = ctypes.PYFUNCTYPE(ctypes.c_int32, *types)(address)

    def __call__(self, *values: Any) -> None:
        self._call(self._releasing, values)

    def briefly(self, *values: Any) -> None:
        """Keep the lock. If another thread took it, getting it back would take longer than a brief call."""
        self._call(self._holding, values)

    def _call(self, function: Callable[..., int], values: Sequence[Any]) -> None:
        words = []
        for value, (kind, dimensions) in zip(values, self.arguments, strict=True):
            if dimensions:
                assert (value.dtype, value.ndim) == (kind, dimensions)
                words += [address_of(value), *value.shape]
            else:
                words += [value._address if kind == STRUCT else value]
        has_failed = function(*words)
        if _RAISED and (error := _RAISED.pop(threading.get_ident(), None)):
            raise error
        if has_failed:
            raise SystemError("compiled code has met an error")


class PythonFunction:
    """Compiled code calls its `address` with a Struct. An error, or Ctrl-C, is raised once that code returns."""

    def __init__(self, work: Callable[[], None]) -> None:
        server = _serve(work)
        next(server)
        self.pointer = ctypes.CFUNCTYPE(ctypes.c_int32, ctypes.c_void_p)(server.send)
        self.address = ctypes.cast(self.pointer, ctypes.c_void_p).value or 0


def _serve(work: Callable[[], None]) -> Generator[int, Any, None]:
    """A generator resumes inside its `try`. A function would meet a waiting Ctrl-C before it got there."""
    while True:
        try:
            while True:
                yield 0
                if threading.get_ident() not in _RAISED:
                    with np.errstate(all="ignore"):
                        work()
        except GeneratorExit:
            return
        except BaseException as error:
            _RAISED[threading.get_ident()] = error


@functools.cache
def processor() -> tuple[str, str]:
    """Its name and its features. numba's settings for them hold for the kernels too."""
    name = os.environ.get("NUMBA_CPU_NAME") or binding.get_host_cpu_name()
    features = "" if name == "generic" else binding.get_host_cpu_features().flatten()
    return name, os.environ.get("NUMBA_CPU_FEATURES", features)


def object_code(assembly: str) -> bytes:
    """From LLVM's assembly language, optimised."""
    machine, module = _target(), binding.parse_assembly(assembly)
    module.triple, module.data_layout = machine.triple, str(machine.target_data)
    module.verify()
    tuning = binding.create_pipeline_tuning_options(speed_level=2)
    tuning.loop_vectorization = True
    passes = binding.create_pass_builder(machine, tuning)
    passes.getModulePassManager().run(module, passes)
    return bytes(machine.emit_object(module))


def load(code: bytes, signatures: Mapping[str, Sequence[Argument]], needs: Sequence[str]) -> SimpleNamespace:
    """The functions of some object code, by name. It `needs` some from outside, such as those of the C library."""
    engine = binding.create_mcjit_compiler(binding.parse_assembly(""), _target())
    if not all(map(binding.address_of_symbol, needs)):
        from numba.core.registry import cpu_target

        cpu_target.target_context.refresh()  # which makes numba's own known
    engine.add_object_file(binding.ObjectFileRef.from_data(code))
    engine.finalize_object()
    _ENGINES.append(engine)
    return SimpleNamespace(
        **{
            name: Function(engine.get_function_address(SYMBOL_PREFIX + name), arguments)
            for name, arguments in signatures.items()
        }
    )


def _target() -> Any:
    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    target = binding.Target.from_triple(binding.get_process_triple())
    relocation = "static" if target.name.startswith("x86") else "default"
    return target.create_target_machine(*processor(), opt=2, reloc=relocation, jit=True)
