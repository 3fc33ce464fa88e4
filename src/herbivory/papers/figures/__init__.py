"""The figures of a paper, drawn from their description in its file.

A description passes through three files:

1. `schema.py` gives the keys of a figure, of its panels and of their curves.
2. `check.py` checks them against the paper's model, runs and quantities while the build is planned, and finds
   the results that the figure reads.
3. `compose.py` draws the figure from those results, in a job of its own.

None of the three knows any particular kind of panel, such as `series` or `map`. All that sets a kind apart is
in its `PanelKind` record, which `panel_kind.py` defines. The records are in the modules of `kinds/`, and
`registry.py` lists them by name. A kind checks its keys with the help of a `Checker` (`panel_kind.py`), and
draws on a `Canvas` (`canvas.py`).

Terms:
    panel: One pair of axes, with its title, marks and data points.
    layer: One thing that is drawn in a panel, by one kind. It is an entry of the panel's `curves` together
        with the keys that it inherits, or the panel itself if that has no `curves`.
    family: The curves that one formula of a layer gives. If its array has further axes besides the
        horizontal one, such as a varied parameter, there is a curve for each value on those.
    exact quantity: A quantity of the paper file that follows from the equations, without a simulation.

Only `compose.py` imports matplotlib at its top. All other files are loaded whenever a build is planned, which
should be quick, so they import it only inside the functions that need it.
"""
