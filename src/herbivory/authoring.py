"""What `analyse` and `observe` in a paper's Python may use, besides `import herbivory`. See docs/papers.md."""

from herbivory.claims.values import absent
from herbivory.measurement.derived import derived
from herbivory.measurement.patterns import spectrum, wavelength
from herbivory.papers.access import Paper
from herbivory.papers.findings import Findings
from herbivory.quantities.reductions import peak, time_above

__all__ = ["Findings", "Paper", "absent", "derived", "peak", "spectrum", "time_above", "wavelength"]
