"""The stored results that a figure or a set of claims may read."""

from collections.abc import Mapping
from dataclasses import dataclass

import xarray as xr

from herbivory.errors import InputError


@dataclass(frozen=True)
class Results:
    """Only those that the config lists for it, so that nothing can depend on a file unnoticed."""

    datasets: Mapping[str, xr.Dataset]

    @property
    def analysis(self) -> xr.Dataset:
        return self._listed("analysis")

    def run(self, name: str, **at: float) -> xr.Dataset:
        return self._listed(f"runs/{name}", **at)

    def summary(self, name: str, **at: float) -> xr.Dataset:
        return self._listed(f"summaries/{name}", **at)

    def _listed(self, name: str, **at: float) -> xr.Dataset:
        if name not in self.datasets:
            raise InputError(
                f"config/papers: {name} is needed. Add it to the figure's `uses`, or to `evidence`."
            )
        try:
            return self.datasets[name].sel(at)
        except KeyError:
            raise InputError(f"config/papers: {name} is needed at {at}. Add that to its `vary`.") from None
