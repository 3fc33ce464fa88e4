"""What the functions of a paper's Python are given."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import xarray as xr

from herbivory.analysis.stability.dispersion import linearise
from herbivory.analysis.stability.equilibrium import choose_equilibrium
from herbivory.analysis.stability.linear import Linearisation
from herbivory.arrays import Array
from herbivory.errors import InputError
from herbivory.io.document import Source
from herbivory.model.derivatives import multilinear, rates
from herbivory.model.model import Model
from herbivory.papers.inputs import Inputs
from herbivory.papers.quantities.selection import select

State = Sequence[float] | Array


@dataclass(frozen=True)
class Paper:
    """A paper's model and inputs, and those results that its file lists for the function.

    So no function can depend on a result unnoticed.

    Attributes:
        model: With the paper's parameters. Every function of `herbivory` takes it.
        inputs: The section `analysis` of the paper file.
        counts: Rows of year and density, where `field_counts` asks for them and the config has some.
    """

    model: Model
    inputs: Inputs = field(default_factory=Inputs)
    counts: list[list[float]] | None = None
    results: Mapping[str, xr.Dataset] = field(default_factory=dict, repr=False)

    @property
    def parameters(self) -> dict[str, float]:
        return self.model.parameters

    @property
    def analysis(self) -> xr.Dataset:
        """All exact quantities."""
        return self._listed("analysis", {})

    def run(self, name: str, /, **at: float) -> xr.Dataset:
        """The trajectories of a run, perhaps at some values of its varied parameters."""
        return self._listed(f"runs/{name}", at)

    def summary(self, name: str, /, **at: float) -> xr.Dataset:
        """The measures of a run, perhaps at some values of its varied parameters."""
        return self._listed(f"summaries/{name}", at)

    def with_parameters(self, /, **parameters: Any) -> "Paper":
        """The same paper with other values in its model. Stored results do not change."""
        return replace(self, model=self.model.with_parameters(parameters, Source()))

    def equilibrium(self, near: Mapping[str, float] | None = None) -> Array:
        """A value per variable: the only positive equilibrium, or the one `near` some values."""
        return choose_equilibrium(self.model, self.model.values(), near)

    def rates(self, state: State) -> Array:
        """The time derivatives at a uniform, constant state."""
        return rates(self.model.for_analysis, np.array(state, float), self.model.values())

    def linearised(self, wavenumber: float = 0.0, about: State | None = None) -> Linearisation:
        """About the equilibrium or another state. It has `matrices`, `roots()` and `critical_delay()`."""
        state = self.equilibrium() if about is None else np.array(about, float)
        return linearise(self.model, state, self.model.values(), wavenumber)

    def derivative(self, *directions: Array) -> Array:
        """The second or third derivative of the rates at the equilibrium, in directions [delay, variable]."""
        return multilinear(self.model.for_analysis, self.equilibrium(), self.model.values(), *directions)

    def _listed(self, name: str, at: Mapping[str, float]) -> xr.Dataset:
        if name not in self.results:
            raise InputError(
                f"{name} is needed. In the paper file, add it to the figure's `uses`, or to `evidence`."
            )
        result = self.results[name]
        for axis, value in at.items():
            if axis not in result.dims or not np.isclose(result[axis], value, rtol=1e-9, atol=0).any():
                raise InputError(f"{name} is needed at {axis} = {value:g}. Add that to the run's `vary`.")
        return select(result, dict(at)) if at else result
