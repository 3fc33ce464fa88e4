"""The values that claims are judged on. Each is a DataArray, whose attributes say if it does not exist.

A cycle or an onset that is not there is a result, and carries its reason. Any other NaN is a failure.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from herbivory.model.formula import Node, evaluate, names

ABSENT = "absent"  # why the value is NaN or infinite
SEARCHED = "searched"  # of an onset that was not found: what it would be at the two ends of the search

Values = Mapping[str, xr.DataArray]


def absent(reason: str, value: float = np.nan) -> xr.DataArray:
    """Stand for a quantity that does not exist. A claim on it fails, and its row gives the reason.

    Args:
        reason: Such as "there is no cycle".
        value: What comparisons see. A threshold that is never reached may be infinite.

    Returns:
        A value to hand back from `analyse` or `observe`.

    Example:
        >>> absent("there is no cycle").attrs
        {'absent': 'there is no cycle'}
    """
    return xr.DataArray(value, attrs={ABSENT: reason})


def why_absent(value: xr.DataArray) -> str:
    """Empty if the value exists."""
    is_missing = SEARCHED in value.attrs or not np.isfinite(value.values).all()
    return str(value.attrs.get(ABSENT, "")) if is_missing else ""


def value_of(formula: Node, values: Values) -> xr.DataArray:
    """A lone name keeps its description. Anything computed from what is absent is so for the same reason."""
    if isinstance(formula, str):
        return values[formula]
    used = {name: values[name] for name in sorted(names(formula))}
    # Arithmetic on a DataArray is far slower than on a number.
    operands = {name: value if value.ndim or value.coords else value.values for name, value in used.items()}
    with xr.set_options(arithmetic_join="exact"):
        result = xr.DataArray(evaluate(formula, operands)).rename(None)
    result.attrs = {}

    if reasons := [reason for reason in map(why_absent, used.values()) if reason]:
        result.attrs[ABSENT] = reasons[0]
    if not result.ndim and any(SEARCHED in value.attrs for value in used.values()):
        result.attrs[SEARCHED] = [float(evaluate(formula, _at_end(used, end))) for end in (0, 1)]
    return result


def _at_end(values: Values, end: int) -> dict[str, Any]:
    return {
        name: value.attrs[SEARCHED][end] if SEARCHED in value.attrs else value
        for name, value in values.items()
    }
