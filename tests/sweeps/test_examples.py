"""The example runs and the heading of a sweep's figure."""

import numpy as np

import herbivory as hb
from herbivory.io.document import Source
from herbivory.plotting.heading import add_heading
from herbivory.plotting.style import journal_style
from herbivory.plotting.sweep import sweep_figure
from herbivory.problem.setup import resolve
from herbivory.sweeps.examples import examples

MACKEY_GLASS = {
    "model": {
        "parameters": {"tau": 17, "b": 0.2, "g": "b/2"},
        "equations": {"P": "b*P(t - tau)/(1 + P(t - tau)^10) - g*P"},
        "initial": {"P": 0.5},
    },
    "vary": {"tau": [2, 10, 21]},
    "time": {"end": 4000, "discard": 2000},
}


def test_each_regime_gets_its_run_and_the_figure_names_what_is_fixed():
    summary = hb.sweep(**MACKEY_GLASS)
    runs = examples(resolve(MACKEY_GLASS, Source()), summary)
    assert {regime: run.tau.item() for regime, run in runs.items()} == {
        "steady": 2,
        "periodic": 10,
        "irregular": 21,
    }
    assert runs["steady"].P[0] == 0.5 and runs["steady"].time[-1] < 100
    assert np.isclose(runs["periodic"].P.max(), summary.P_max[1], rtol=1e-5)

    with journal_style():
        figure = sweep_figure(summary, summary[["P_mean"]], [], runs)
        add_heading(figure, summary, "", "blood")
    assert all(panel.lines for panel in figure.axes) and len(figure.axes) == 6
    title, fixed = (text.get_text() for text in figure.texts)
    assert title == "blood" and "$b$ = $0.2$" in fixed and "$g$ = $0.1$" in fixed and "tau" not in fixed
