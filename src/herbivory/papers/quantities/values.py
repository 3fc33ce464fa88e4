"""The values of quantities, and arithmetic with them.

A value is a DataArray, even if it is a single number. Its attributes `long_name` and `units` describe it for
the report. Two further attributes tell a quantity that does not exist from a computation that has failed:

- `absent` holds the reason why the value is NaN or infinite, such as "there is no cycle". That is a result on
  which a claim can be judged. A NaN without a reason is a failure.
- `searched` is set on an onset or a bifurcation that was not found in its range. It holds what the value
  would be if it lay at the lower and at the upper end of that range, so that a verdict can tell whether a
  wider search might change it.

`value_of` hands both attributes on through formulas.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from herbivory.model.formula import Node, evaluate, names

ABSENT = "absent"
SEARCHED = "searched"

# The values of parameters and quantities, by name.
Values = Mapping[str, xr.DataArray]


def absent(reason: str, value: float = np.nan) -> xr.DataArray:
    """Stand for a quantity that does not exist. A claim on it fails, and its row gives the reason.

    Args:
        reason: Why it does not exist, such as "there is no cycle".
        value: The number that comparisons see. A threshold that is never reached may be infinite.

    Returns:
        A value to hand back from `analyse` or `observe`.

    Example:
        >>> absent("there is no cycle").attrs
        {'absent': 'there is no cycle'}
    """
    return xr.DataArray(value, attrs={ABSENT: reason})


def why_absent(value: xr.DataArray) -> str:
    """Return the reason why a value does not exist, or an empty text if it exists or has no reason.

    A value may carry a reason that does not apply to it, as when it is one finite element of an array in
    which others are missing. A value that rests on a fruitless search is absent even if it is finite, like
    1/onset.
    """
    if SEARCHED not in value.attrs and np.isfinite(value.values).all():
        return ""
    return str(value.attrs.get(ABSENT, ""))


def value_of(formula: Node, values: Values) -> xr.DataArray:
    """Evaluate a parsed formula of parameters and quantities.

    Args:
        formula: The formula.
        values: The value of each name in it. Arrays that share an axis must have the same values on it.

    Returns:
        The result, over the axes of all the values that it uses. A lone name keeps its description, and
        anything else has none. What is computed from an absent value is absent for the same reason.
    """
    if isinstance(formula, str):
        return values[formula]
    used = {name: values[name] for name in sorted(names(formula))}

    operands = {name: _unwrap_number(value) for name, value in used.items()}
    with xr.set_options(arithmetic_join="exact"):
        result = xr.DataArray(evaluate(formula, operands)).rename(None)
    result.attrs = {}

    for value in used.values():
        reason = why_absent(value)
        if reason:
            result.attrs[ABSENT] = reason
            break
    if result.ndim == 0 and any(SEARCHED in value.attrs for value in used.values()):
        result.attrs[SEARCHED] = [_evaluate_at_end_of_search(formula, used, end) for end in (0, 1)]
    return result


def _unwrap_number(value: xr.DataArray) -> Any:
    """Take a single number out of its DataArray, on which arithmetic is far slower."""
    if value.ndim or value.coords:
        return value
    return value.values


def _evaluate_at_end_of_search(formula: Node, values: Values, end: int) -> float:
    """Evaluate a formula as if all that was not found lay at the lower (0) or upper (1) end of its range."""
    operands: dict[str, Any] = dict(values)
    for name, value in values.items():
        if SEARCHED in value.attrs:
            operands[name] = value.attrs[SEARCHED][end]
    return float(evaluate(formula, operands))
