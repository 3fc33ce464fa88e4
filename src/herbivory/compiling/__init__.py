"""Turn Python into machine code that is kept on disk, and that loads without numba.

Using numba in the ordinary way would make users wait twice: it takes long to start in every process, and it
needs seconds to minutes to compile each new model. So there are two kinds of compiled code, made in two ways:

- The *shared solvers* are the same for all models. numba compiles them once, which takes about half a minute.
- A *generated module* is the Python file that `solve/codegen/` writes for one model. It computes the model's
  rates, or takes whole blocks of fixed steps. Our own small translator compiles it in a moment.

    shared solver    -> jit.py -> export.py ------------------------+
                                                                    +-> object code -> machine.load
    generated module -> translate.py -> IR -> machine.object_code --+

The two kinds are compiled apart, so a solver is handed the address of a model's function when it runs.

    cache.py         The way in for the rest of the package: it compiles only what is not on disk yet.
    convention.py    How arguments are passed between Python, shared solvers and generated modules.
    struct.py        `Struct`, the record in which all three share their state.
    machine.py       Makes object code from IR, loads object code, and calls it from Python.

    jit.py           What a shared solver may use: decorators in place of `numba.njit`, and a few functions.
    export.py        Makes numba yield one piece of object code for a whole module.
    numba_types.py   Teaches numba our annotations and `Struct`.

    language.py      What a generated module may use: a small subset of Python.
    translate.py     Walks the syntax of a generated module, and writes the IR of its statements.
    instructions.py  The IR of each operator and function.
    exponential.py   Versions of exp and expm1 that can be vectorised.

To write a solver, read `jit.py` and `struct.py`. To change what is generated for a model, read `language.py`.
Neither needs any knowledge of LLVM.

Terms:
    LLVM: The compiler behind numba. The package llvmlite makes it available in Python.
    IR: LLVM's intermediate representation, a typed assembly language that suits any processor.
        `instructions.py` opens with an introduction to it.
    object code: Machine code as a file holds it, before it has been given a place in memory.
    jump: An instruction that makes the processor go on elsewhere, as an `if` or a loop needs.
    word: Eight bytes, which hold one float, one integer or one address.
    prototype: A Python function whose annotations give the types of a compiled function's arguments.
    exported function: One that is called from outside its compiled module, by Python or by its address.
    to vectorise: To compile a loop so that each instruction serves several iterations at once (SIMD).
    to inline: To copy a function's body to the place where it is called.

Some of this rests on parts of numba and llvmlite that are private or undocumented, which is why
`pyproject.toml` limits numba's version. Each such place has a comment that begins with "PRIVATE API". Look at
them all before you raise that limit, and then run the solvers' tests with an empty cache.
"""
