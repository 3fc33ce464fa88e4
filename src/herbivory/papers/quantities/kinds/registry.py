"""The list of all kinds of quantity."""

from herbivory.papers.quantities.kinds.continuation import BIFURCATION, CYCLE
from herbivory.papers.quantities.kinds.equilibrium import EQUILIBRIUM, ROOT
from herbivory.papers.quantities.kinds.formula import FORMULA
from herbivory.papers.quantities.kinds.kind import Kind
from herbivory.papers.quantities.kinds.onset import ONSET
from herbivory.papers.quantities.kinds.runs import MEASURE, SHOW

# Each kind by its name, in the order in which messages list them.
KINDS: dict[str, Kind] = {
    kind.name: kind for kind in (MEASURE, SHOW, EQUILIBRIUM, ROOT, ONSET, CYCLE, BIFURCATION, FORMULA)
}
