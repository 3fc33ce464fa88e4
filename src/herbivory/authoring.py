"""What the script of a paper, `config/papers/<id>.py`, may use besides `import herbivory`.

- `Paper` is the argument of every function in the script.
- `Findings` collects what `analyse` and `observe` return, and `absent` stands for a value that does not
  exist.
- `derived`, `spectrum`, `wavelength` and `time_above` compute further values from a run, and `peak` finds the
  maximum of a function.

These names are a public interface. `herbivory.drawing` is its counterpart for the functions that draw
figures, and docs/papers.md shows both in use.
"""

from herbivory.measures.derived import derived
from herbivory.measures.patterns import spectrum, wavelength
from herbivory.papers.quantities.reductions import peak, time_above
from herbivory.papers.quantities.values import absent
from herbivory.papers.script_interface import Findings, Paper

__all__ = ["Findings", "Paper", "absent", "derived", "peak", "spectrum", "time_above", "wavelength"]
