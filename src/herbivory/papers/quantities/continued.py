"""Quantities that are read from a bifurcation diagram: a cycle, or the place of a bifurcation."""

import functools
import json
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from herbivory.errors import InputError
from herbivory.model.load import load_model
from herbivory.model.model import Model

_MEANINGS = {"period": "period of the cycle", "multiplier": "leading Floquet multiplier"}


def branch_names(model: Model) -> dict[str, str]:
    """What a formula of a branch may use, with its meaning."""
    sides = {"min": "minimum", "max": "maximum", "amplitude": "amplitude"}
    return _MEANINGS | {
        f"{name}_{side}": f"{word} of {name}" for name in model.own_variables for side, word in sides.items()
    }


def branches(
    model: Model, parameter: str, span: Sequence[float], near: Mapping[str, float], at: Sequence[float] = ()
) -> pd.DataFrame:
    """With a column for each of the `branch_names`. Several quantities and panels often share one diagram."""
    table = _diagram(json.dumps([model.file.plain(), parameter, list(span), dict(near), list(at)])).copy()
    for name in model.own_variables:
        table[f"{name}_amplitude"] = (table[f"{name}_max"] - table[f"{name}_min"]) / 2
    return table


def cycle_at(table: pd.DataFrame, value: float, stable: bool | None) -> dict[str, Any] | None:
    rows = table[(table["kind"] == "cycle") & (table["value"] == value)]
    rows = rows if stable is None else rows[rows["stable"] == stable]
    if len(rows) > 1:
        periods = ", ".join(
            f"{row.period:.4g} ({'stable' if row.stable else 'unstable'})" for row in rows.itertuples()
        )
        raise InputError(
            f"there are several cycles, with the periods {periods}. Pick one with `stable` or `near`."
        )
    return dict(rows.iloc[0]) if len(rows) else None


@functools.lru_cache(maxsize=8)
def _diagram(question: str) -> pd.DataFrame:
    from herbivory.analysis.continuation.diagram import diagram  # scipy is slow to import

    model, parameter, span, near, at = json.loads(question)
    return diagram(load_model(model), parameter, span[0], span[1], near, at)
