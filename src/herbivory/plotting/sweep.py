"""The figure of a user's sweep, whose form follows from the number of varied parameters.

    varied parameters       the figure shows
    none                    the run itself, or with replicates a histogram of each measure
    one                     each measure against the parameter, on bands that show the regime
    two                     a map of the regime, and one of each measure
    more                    maps of one measure, in a facet for each value of the further parameters

Below the measures stands one example run of each regime. This module chooses the measures and lays out the
panels. `sweep_measures.py` draws the measures, and `sweep_runs.py` the runs.
"""

import math
from collections.abc import Mapping

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from herbivory.measures.registry import drawn_measures
from herbivory.plotting.layout import make_full_rows, shared_legend
from herbivory.plotting.panels import footnote
from herbivory.plotting.replicates import typical_replicate
from herbivory.plotting.sweep_measures import (
    LYAPUNOV_EXPONENT,
    ShownMeasure,
    SweepResults,
    draw_curves,
    draw_facets,
    draw_histograms,
    draw_maps,
    is_noisy,
)
from herbivory.plotting.sweep_runs import draw_examples, draw_run_in_plane, draw_single_run

_MOST_VARIABLES = 4
_FEWEST_SHARP_TIMES = 50  # A space-time field with fewer times looks blurred, and the figure says why.
_SAME_PERIOD = 1e-2  # Two periods count as one if their relative difference is smaller.

# The heights of a row of panels, in inches.
_CURVE_HEIGHT = 1.9
_MAP_HEIGHT = 2.2


def sweep_figure(
    summary: xr.Dataset,
    other: xr.Dataset,
    remarks: list[str],
    examples: Mapping[str, xr.Dataset] | None = None,
    branches: pd.DataFrame | None = None,
) -> Figure:
    """Draw the figure of a sweep. Call this inside `journal_style`.

    Args:
        summary: The points to draw, with sorted axes, as `herbivory.sweeps.overview` selects them.
        other: For a single run, its trajectories. For any other sweep, its linear stability: a Dataset
            whose first variable is the growth rate of the equilibrium, over the varied parameters.
        remarks: Sentences to print below the figure.
        examples: For each regime that occurs, the run of one point that has it.
        branches: The table of the sweep's continuation, if it has asked for `bifurcations`.
    """
    variables = _list_variables(summary)
    own_remarks = []
    if len(variables) > _MOST_VARIABLES:
        own_remarks.append(f"The first {_MOST_VARIABLES} of {len(variables)} variables are drawn.")
        variables = variables[:_MOST_VARIABLES]

    is_single_run = summary["regime"].ndim == 0
    if not is_single_run:
        growth = other[next(iter(other))]
        if branches is not None:
            # The branches show exactly where stability changes, so the estimate from `growth` is left out.
            growth = growth * np.nan
        results = SweepResults(
            summary=typical_replicate(summary),
            replicates=summary,
            variables=variables,
            growth=growth,
            branches=branches,
        )
        figure = _draw_measures_and_examples(results, examples or {})
    elif "y" in other.dims:
        figure = draw_run_in_plane(other, variables)
    else:
        figure = draw_single_run(other, variables)
        if "x" in other.dims and other.sizes["time"] < _FEWEST_SHARP_TIMES:
            times = other.sizes["time"]
            own_remarks.append(
                f"Only {times} times are kept, and blended in between. Lower time.sample for more."
            )
    footnote(figure, own_remarks + remarks)
    return figure


def _list_variables(summary: xr.Dataset) -> list[str]:
    """Return the variables that a summary has measured. Each of them has an amplitude there."""
    names = [str(name).rstrip("_") for name in summary]
    return [name.removesuffix("_amplitude") for name in names if name.endswith("_amplitude")]


def _draw_measures_and_examples(results: SweepResults, examples: Mapping[str, xr.Dataset]) -> Figure:
    shape = results.summary["regime"].shape
    measures = _choose_measures(results)
    if len(shape) == 0:
        draw_measures, panel_count, height = draw_histograms, len(measures), _CURVE_HEIGHT
    elif len(shape) == 1:
        if results.branches is not None:
            # Each variable gets a bifurcation diagram first, with the simulated extremes on its branches.
            measures = [ShownMeasure(variable, "max") for variable in results.variables] + measures
        draw_measures, panel_count, height = draw_curves, len(measures), _CURVE_HEIGHT
    elif len(shape) == 2:
        draw_measures, panel_count, height = draw_maps, 1 + len(measures), _MAP_HEIGHT
    else:
        draw_measures, panel_count, height = draw_facets, math.prod(shape[2:]), _MAP_HEIGHT

    examples_in_space = [run for run in examples.values() if "x" in run.dims]
    figure, (measure_panels, series_panels, field_panels) = make_full_rows(
        (panel_count, height),
        (len(examples), _CURVE_HEIGHT),
        (len(examples_in_space), _MAP_HEIGHT),
    )
    legend_entries = draw_measures(measure_panels, results, measures)
    draw_examples(series_panels, field_panels, examples, results.variables)
    shared_legend(figure, legend_entries)
    return figure


def _choose_measures(results: SweepResults) -> list[ShownMeasure]:
    """Return the measures that exist at some point. A period that several variables have is shown once."""
    summary = results.summary
    chosen = []
    periods: list[xr.DataArray] = []
    for name in _list_candidate_measures(summary):
        for variable in results.variables:
            measure = ShownMeasure(variable, name)
            if not measure.is_in(summary):
                continue
            values = measure.values_in(summary)
            if values.isnull().all():
                continue
            if name == "period":
                if any(_repeats_period(values, period) for period in periods):
                    continue
                periods.append(values)
            chosen.append(measure)

    if not chosen:
        # Every point has failed. An empty panel still shows where they lie.
        chosen.append(ShownMeasure(results.variables[0], "mean"))
    if LYAPUNOV_EXPONENT.is_in(summary):
        chosen.append(LYAPUNOV_EXPONENT)
    return chosen


def _list_candidate_measures(summary: xr.Dataset) -> list[str]:
    """Return the names of the measures that suit this sort of sweep, in the order of their panels."""
    names = [measure.name for measure in drawn_measures(has_noise=is_noisy(summary))]
    if not summary["regime"].isin(["periodic", "irregular", "transient"]).any():
        # Where every point is steady, the amplitude would show only rounding.
        return [name for name in names if name != "amplitude"]
    return names


def _repeats_period(period: xr.DataArray, other: xr.DataArray) -> bool:
    """Tell whether a period equals another one at all points where it exists."""
    return np.allclose(period.fillna(other), other, rtol=_SAME_PERIOD, equal_nan=True)
