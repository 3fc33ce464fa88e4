"""Collect what a paper's analysis finds."""

from typing import Any

import numpy as np
import xarray as xr


class Findings:
    """Each finding has a long name. Claims can refer to those that are single numbers."""

    def __init__(self) -> None:
        self.dataset = xr.Dataset()

    def axis(self, name: str, meaning: str, values: Any) -> Any:
        self.dataset.coords[name] = name, values, {"long_name": meaning}
        return values

    def add(self, name: str, meaning: str, values: Any, *over: str) -> Any:
        self.dataset[name] = over, np.asarray(values, float), {"long_name": meaning}
        return values
