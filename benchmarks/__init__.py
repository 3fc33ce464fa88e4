"""Time herbivory beside its peers, which are other solvers and plain C. docs/performance.md gives the method.

`python -m benchmarks [PART...]` runs the parts that are named, or all of them. A part is a module with a
function `run`. Its docstring is printed as its heading, so its explanation stands in a comment below that.

    On one core:   first_answer, delays, space, euler, stiff, branches, features, plane, landscape
    On two cores:  threads, workflow, scale, released

Three modules serve them all: `timing.py` times and prints, `native.py` compiles the C files, and `studies.py`
runs Snakemake. The R files and `tsdynamics_peer.py` are scripts that run a peer in a process of its own.

Most comparisons go the same way. They compute a very accurate reference, find the loosest setting at which a
solver reaches a given error, and then time the solvers in turns. The best time of each counts.
"""
