"""As much of a sweep's summary as its figure has room for, read without holding the rest."""

import math
from pathlib import Path

import numpy as np
import xarray as xr

from herbivory.io.netcdf import read_frame, read_parts
from herbivory.measures.notes import replicate_dim
from herbivory.sweeps.axes import facet_indices
from herbivory.sweeps.collect import join
from herbivory.sweeps.remarks import Remarks

_MOST_REPLICATES = 2000
_MOST_VALUES = (20_000, 500, 200)  # along each side of a curve, a map and a facet


def overview(path: Path) -> tuple[xr.Dataset, list[str]]:
    """The points to draw, with sorted axes, and remarks on those that are left out, failed or doubtful."""
    frame, remarks = read_frame(path), []
    axes = {str(dim): np.sort(frame[dim].values) for dim in next(read_parts(path, "regime"))["regime"].dims}
    replicates = {dim: axes.pop(dim)[:_MOST_REPLICATES] for dim in filter(None, [replicate_dim(frame)])}
    remarks += [
        f"The first {_MOST_REPLICATES} replicates are drawn."
        for dim in replicates
        if frame.sizes[dim] > _MOST_REPLICATES
    ]
    sizes = [len(values) for values in axes.values()]
    for axis, size in zip(list(axes)[:2], sizes, strict=False):
        stride = math.ceil(size / _MOST_VALUES[min(len(axes), 3) - 1])
        axes[axis] = axes[axis][::stride]
        remarks += [f"One in {stride} values of {axis} is drawn."] * (stride > 1)
    facets = facet_indices(sizes[2:])
    axes |= {axis: axes[axis][chosen] for axis, chosen in zip(list(axes)[2:], facets, strict=True)}
    if (drawn := math.prod(map(len, facets))) < math.prod(sizes[2:]):
        remarks.append(f"{drawn} of {math.prod(sizes[2:])} facets are drawn.")

    points = Remarks()
    summary = join(points.gather(read_parts(path)), axes | replicates)
    if points.failed:
        count = f"{points.failed} of {points.points}"
        remarks.append(f"Warning: {count} points failed; the summary gives the reason for each.")
    return summary, remarks + [f"Warning: {text}" for text in points.on_doubts()]
