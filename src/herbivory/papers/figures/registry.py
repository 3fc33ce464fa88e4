"""The one list of the kinds of panel, from which the schema, the check and the drawing all take theirs.

A new module in `kinds/` must be named here. The modules are imported by name and not discovered, because the
workflow follows imports to learn which code a figure depends on.
"""

from herbivory.papers.figures.kinds import equilibria, exact, measures, trajectories
from herbivory.papers.figures.panel_kind import PanelKind

PANEL_KINDS: dict[str, PanelKind] = {
    kind.name: kind for kind in (*trajectories.KINDS, *measures.KINDS, *exact.KINDS, *equilibria.KINDS)
}
