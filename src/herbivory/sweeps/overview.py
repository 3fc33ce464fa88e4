"""As much of a sweep's summary as its figure has room for.

A summary may have millions of points. It is read in parts, and only the points that will be drawn are held.
"""

import math
from pathlib import Path

import numpy as np
import xarray as xr

from herbivory.arrays import Array
from herbivory.io.netcdf import read_frame, read_parts
from herbivory.measures.solver_notes import replicate_dim
from herbivory.sweeps.axes import facet_indices
from herbivory.sweeps.collect import join
from herbivory.sweeps.diagnostics import Diagnostics

_MOST_REPLICATES = 2000
# The most values along the first two axes, for a sweep with one axis, with two, and with more.
_MOST_VALUES = (20_000, 500, 200)


def overview(path: Path) -> tuple[xr.Dataset, list[str]]:
    """Read the points to draw from a stored summary.

    Returns:
        Those points with sorted axes, and sentences about the points that are left out, failed or doubtful.
    """
    frame = read_frame(path)
    first_part = next(read_parts(path, "regime"))
    axes = {str(dim): np.sort(frame[dim].values) for dim in first_part["regime"].dims}

    remarks = []
    replicates = {}
    replicate = replicate_dim(frame)
    if replicate:
        replicates[replicate] = axes.pop(replicate)[:_MOST_REPLICATES]
        if frame.sizes[replicate] > _MOST_REPLICATES:
            remarks.append(f"The first {_MOST_REPLICATES} replicates are drawn.")
    remarks += _thin_first_two_axes(axes)
    remarks += _choose_facets(axes)

    diagnostics = Diagnostics()
    summary = join(diagnostics.gather(read_parts(path)), axes | replicates)
    if diagnostics.failed:
        counted = f"{diagnostics.failed} of {diagnostics.points}"
        remarks.append(f"Warning: {counted} points failed; the summary gives the reason for each.")
    remarks += [f"Warning: {text}" for text in diagnostics.describe_warnings()]
    return summary, remarks


def _thin_first_two_axes(axes: dict[str, Array]) -> list[str]:
    """Keep only every nth value of an axis that is too long, in place, and return a sentence on each such."""
    remarks = []
    for name in list(axes)[:2]:
        most_values = _MOST_VALUES[min(len(axes), len(_MOST_VALUES)) - 1]
        stride = math.ceil(len(axes[name]) / most_values)
        if stride > 1:
            axes[name] = axes[name][::stride]
            remarks.append(f"One in {stride} values of {name} is drawn.")
    return remarks


def _choose_facets(axes: dict[str, Array]) -> list[str]:
    """Keep only the values of the further axes that get a facet, in place, and say if any are left out."""
    names = list(axes)[2:]
    lengths = [len(axes[name]) for name in names]
    facets = facet_indices(lengths)
    for name, shown in zip(names, facets, strict=True):
        axes[name] = axes[name][shown]

    drawn, possible = math.prod(map(len, facets)), math.prod(lengths)
    if drawn < possible:
        return [f"{drawn} of {possible} facets are drawn."]
    return []
