"""The names under which a result says how it was solved, and the functions that read them.

Beside its values, each result holds its set-up and the solver's notes on each point, such as the estimated
error or the text of a warning. In a sweep a note is a variable over the axes, and in a single run it is an
attribute. `sweeps/run.py` writes the notes. Their names are part of the file format.
"""

import json
from typing import Any

import numpy as np
import xarray as xr

from herbivory.arrays import Array

# The texts of accuracy warnings about the steps and about the grid. They are empty if all is well.
STEP_WARNING, GRID_WARNING = "solver_doubt", "solver_grid_doubt"
# The estimated relative error of the measures, and what the samples miss as a fraction of the range.
RUN_ERROR, SAMPLING_ERROR = "solver_run_error", "solver_sampling_error"
# A noisy variable has the notes solver_<word>_<variable>. The deepest value allows for dips between steps.
EXTREMES = "lowest", "highest", "deepest"
# With noise or replicates, a variable has such notes for some of these words too, each with its meaning. The
# statistics are the solver's own, and hold as long as the variable's samples have that checksum.
STATISTICS = {
    "mean": "mean of {} over all steps of the output",
    "variance": "variance of {} over all steps of the output",
    "late_range": "range of {} over all steps in the last quarter of the output",
    "checksum": "checksum of the samples of {}",
}
# Followed by a variable's name, this is the speed that was found while the run was solved.
SPEED = "solver_speed_"
# The largest Lyapunov exponent, which a sweep has only if it was asked for.
LYAPUNOV = "lyapunov_exponent"

# An estimated error of the whole run gives a warning if it is above this, and above so many tolerances.
_ACCEPTED_ERROR = 1e-4
_ACCEPTED_TOLERANCES = 20
# A checksum leaves out so many of the last bits of each number, so that a change of signs cannot overflow.
_DROPPED_BITS = np.uint64(24)


def checksum_of_samples(samples: Array) -> Array:
    """Reduce the samples [point, variable, sample, cell] to one number for each point and variable."""
    return np.asarray((samples.view(np.uint64) >> _DROPPED_BITS).sum(axis=(2, 3)), float)


def setup_of(result: xr.Dataset) -> dict[str, Any]:
    """Return the keys of the sweep that gave this result. They are empty for data from elsewhere."""
    return dict(json.loads(result.attrs.get("setup", "{}")))


def read_note(result: xr.Dataset, name: str, default: Any) -> xr.DataArray:
    """Return a note, whether it is a variable or an attribute, or the default if the result has neither."""
    if name in result.variables:
        return result[name]
    return xr.DataArray(result.attrs.get(name, default))


def warned_notes(setup: dict[str, Any]) -> list[str]:
    """Return the names of the notes whose texts become warnings.

    A grid that a paper prescribes cannot be refined, so what is noted about it gives no warning.
    """
    if setup.get("space", {}).get("prescribed"):
        return [STEP_WARNING]
    return [STEP_WARNING, GRID_WARNING]


def largest_accepted_error(setup: dict[str, Any]) -> float:
    """Return the estimated error of a whole run above which its summary has a warning."""
    tolerance = setup.get("solver", {}).get("tolerance", 0.0)
    return float(max(_ACCEPTED_ERROR, _ACCEPTED_TOLERANCES * tolerance))


def replicate_dim(data: xr.Dataset | xr.DataArray) -> str | None:
    """Return the name of the dimension that counts the replicates, or None if there is none.

    The user may have a parameter called `replicate`. Its values are floats, and ours are integers.
    Our dimension then has a trailing underscore.
    """
    for dim in data.dims:
        if str(dim).rstrip("_") == "replicate" and data[dim].dtype.kind == "i":
            return str(dim)
    return None
