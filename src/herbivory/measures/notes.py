"""The solver's notes on a result: variables of a sweep, or attributes of a single run."""

import json
from typing import Any

import xarray as xr

DOUBT, GRID_DOUBT = "solver_doubt", "solver_grid_doubt"
EXTREMES = "lowest", "highest", "deepest"  # of a noisy variable; the last allows for dips between the steps
SPEED = "solver_speed_"  # before the name of a variable
LYAPUNOV = "lyapunov_exponent"
RUN_ERROR, SAMPLING_ERROR = "solver_run_error", "solver_sampling_error"

_DOUBTFUL = 1e-4  # an estimated error of the whole run above this is told
_BEYOND_TOLERANCE = 20  # or above this many times a tolerance that was set looser


def setup_of(result: xr.Dataset) -> dict[str, Any]:
    """Empty for data from elsewhere."""
    return dict(json.loads(result.attrs.get("setup", "{}")))


def note(result: xr.Dataset, name: str, default: Any) -> xr.DataArray:
    return result[name] if name in result.variables else xr.DataArray(result.attrs.get(name, default))


def warned_notes(setup: dict[str, Any]) -> list[str]:
    """Those that become a warning. The doubt about a prescribed grid is only noted."""
    return [DOUBT] if setup.get("space", {}).get("prescribed") else [DOUBT, GRID_DOUBT]


def doubtful_error(setup: dict[str, Any]) -> float:
    return float(max(_DOUBTFUL, _BEYOND_TOLERANCE * setup.get("solver", {}).get("tolerance", 0.0)))


def for_summary(summary: xr.Dataset, *, from_landmarks: bool = True) -> xr.Dataset:
    """Without the notes that it repeats. Measures that come from landmarks miss nothing between samples."""
    speeds = [name for name in map(str, (*summary, *summary.attrs)) if name.startswith(SPEED)]
    repeated = [*warned_notes(setup_of(summary)), *speeds]
    summary = summary.drop_vars(repeated, errors="ignore")
    summary.attrs = {name: value for name, value in summary.attrs.items() if name not in repeated}
    if from_landmarks and SAMPLING_ERROR in summary:
        summary[SAMPLING_ERROR] = summary[SAMPLING_ERROR].copy(data=0 * summary[SAMPLING_ERROR].values)
    elif from_landmarks and SAMPLING_ERROR in summary.attrs:
        summary.attrs[SAMPLING_ERROR] = 0.0
    return summary


def replicate_dim(data: xr.Dataset | xr.DataArray) -> str | None:
    """A parameter of that name would not be counted in whole numbers."""
    dims = (str(dim) for dim in data.dims if str(dim).rstrip("_") == "replicate")
    return next((dim for dim in dims if data[dim].dtype.kind == "i"), None)
