"""What `analyse` and `observe` in a paper's Python may use, besides `import herbivory`. See docs/papers.md."""

from herbivory.measures.derived import derived
from herbivory.measures.patterns import spectrum, wavelength
from herbivory.papers.access import Paper
from herbivory.papers.claims.values import absent
from herbivory.papers.findings import Findings
from herbivory.papers.quantities.reductions import peak, time_above

__all__ = ["Findings", "Paper", "absent", "derived", "peak", "spectrum", "time_above", "wavelength"]
