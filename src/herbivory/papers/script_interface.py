"""What the functions of a paper's script are given, and what they may return.

Each function takes one argument, a `Paper`. The function of a figure returns a matplotlib figure. `analyse`
and `observe` return quantities, as a plain dict or as `Findings`, and `check_findings` turns either into the
values that claims are judged on. `script.py` calls the functions, and users import these classes from
`herbivory.authoring`.
"""

from collections.abc import Iterator, Mapping, Sequence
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
from herbivory.papers.quantities.selection import MATCHING_TOLERANCE, select

# A value for each of the model's variables, in the order of its equations.
State = Sequence[float] | Array

# These kinds of numpy's dtypes are real numbers: booleans, signed and unsigned integers, and floats.
_REAL_KINDS = "biuf"


@dataclass(frozen=True)
class Paper:
    """A paper's model and inputs, and the stored results that a function of its script may read.

    A function gets only the results that the paper file lists for it: under `uses` for a figure, and under
    `evidence` for `observe`. So the workflow always knows when it has to be run again.

    Attributes:
        model: The model, with the paper's parameters. Every function of `herbivory` takes it.
        inputs: The section `analysis` of the paper file.
        counts: Rows of [year, density] from the table that the setting `field_counts` names. It is None
            unless there is such a table, and a figure or a claim asks for it with its own key `field_counts`.
        results: The listed results, by names such as "runs/cycles". Read them with `run`, `summary` and
            `analysis`.
    """

    model: Model
    inputs: Inputs = field(default_factory=Inputs)
    counts: list[list[float]] | None = None
    results: Mapping[str, xr.Dataset] = field(default_factory=dict, repr=False)

    @property
    def parameters(self) -> dict[str, float]:
        """The value of each parameter of the model."""
        return self.model.parameters

    @property
    def analysis(self) -> xr.Dataset:
        """The values of all exact quantities."""
        return self._read_result("analysis", at={})

    def run(self, name: str, /, **at: float) -> xr.Dataset:
        """Return the trajectories of a run.

        Args:
            name: The name of the run in the paper file.
            at: Values of its varied parameters, such as tau=4, to get only the points that have those.
        """
        return self._read_result(f"runs/{name}", at)

    def summary(self, name: str, /, **at: float) -> xr.Dataset:
        """Return the measures of a run. The arguments are those of `run`."""
        return self._read_result(f"summaries/{name}", at)

    def with_parameters(self, /, **parameters: Any) -> "Paper":
        """Return the same paper with other values or formulas in its model. Stored results do not change."""
        return replace(self, model=self.model.with_parameters(parameters, Source()))

    def equilibrium(self, near: Mapping[str, float] | None = None) -> Array:
        """Return the variables' values at the only positive equilibrium, or at that `near` some values."""
        return choose_equilibrium(self.model, self.model.values(), near)

    def rates(self, state: State) -> Array:
        """Return the time derivative of each variable in a state that is uniform and has been constant."""
        return rates(self.model.for_analysis, np.array(state, float), self.model.values())

    def linearised(self, wavenumber: float = 0.0, about: State | None = None) -> Linearisation:
        """Linearise the model.

        Args:
            wavenumber: The wavenumber of the perturbation, which is 0 for a uniform one.
            about: The state to linearise about, by default the equilibrium.

        Returns:
            An object with the `matrices` of the present and of each delay, `roots()` and `critical_delay()`.
        """
        if about is None:
            about = self.equilibrium()
        state = np.array(about, float)
        return linearise(self.model, state, self.model.values(), wavenumber)

    def derivative(self, *directions: Array) -> Array:
        """Return the second or third derivative of the rates at the equilibrium, as a normal form needs it.

        Args:
            directions: The two or three directions in which it is taken. Each is an array over
                [delay, variable], in which the first delay is the present.

        Returns:
            A complex number for each variable.
        """
        return multilinear(self.model.for_analysis, self.equilibrium(), self.model.values(), *directions)

    def _read_result(self, name: str, at: Mapping[str, float]) -> xr.Dataset:
        if name not in self.results:
            raise InputError(
                f"{name} is needed. In the paper file, add it to the figure's `uses`, or to `evidence`."
            )
        result = self.results[name]
        if not at:
            return result

        # `select` would interpolate between the points of a run, so a value that was not run is refused here.
        for axis, value in at.items():
            if axis not in result.dims or not _has_value(result[axis], value):
                raise InputError(f"{name} is needed at {axis} = {value:g}. Add that to the run's `vary`.")
        return select(result, dict(at))


def _has_value(axis: xr.DataArray, value: float) -> bool:
    return bool(np.isclose(axis, value, rtol=MATCHING_TOLERANCE, atol=0).any())


class Findings(Mapping[str, xr.DataArray]):
    """Named numbers and arrays, each with its meaning for the report.

    `analyse` and `observe` may return this in place of a dict:

        found = Findings()
        delays = found.axis("tau", "delay", [1, 2, 4], units="years")
        found.add("ratio", "ratio of period to delay", periods / delays, "tau")
        return found
    """

    def __init__(self) -> None:
        self._axes: dict[str, xr.Variable] = {}
        self._values: dict[str, xr.DataArray] = {}

    def axis(self, name: str, meaning: str, values: Any, units: str = "") -> Any:
        """Declare an axis for the arrays that are added later.

        Args:
            name: The name by which `add` refers to it.
            meaning: Its label.
            values: Its values.
            units: Their units.

        Returns:
            `values` itself, to go on computing with.
        """
        attributes = {"long_name": meaning}
        if units:
            attributes["units"] = units
        self._axes[name] = xr.Variable(name, values, attributes)
        return values

    def add(self, name: str, meaning: str, values: Any, *over: str) -> Any:
        """Add a quantity.

        Args:
            name: The name by which formulas refer to it.
            meaning: What it is, in words that can follow "the".
            values: A number, an array, or a DataArray, which brings its own axes.
            over: The name of each axis of an array. An axis that `axis` has not declared gets no coordinate.

        Returns:
            `values` itself, to go on computing with.
        """
        if isinstance(values, xr.DataArray):
            array = values.copy()
        else:
            coordinates = {axis: self._axes[axis] for axis in over if axis in self._axes}
            array = xr.DataArray(np.asarray(values, float), coords=coordinates, dims=over)
        array.attrs["long_name"] = meaning
        self._values[name] = array
        return values

    def __getitem__(self, name: str) -> xr.DataArray:
        return self._values[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)


def check_findings(returned: Any, promised: list[str]) -> dict[str, xr.DataArray]:
    """Check what `analyse` or `observe` has returned, and convert it to the values of quantities.

    Args:
        returned: What the function has returned.
        promised: The names that the paper file lists for it under `from_python`. It may return more.

    Returns:
        An array of floats with a label, for each name that was returned.
    """
    if not isinstance(returned, Mapping):
        raise InputError(f"must return a dict of names and numbers, not {type(returned).__name__}.")
    for name in promised:
        if name not in returned:
            raise InputError(
                f"gives no '{name}'. Return it, or remove it from `from_python` in the paper file."
            )
    return {str(name): _convert_finding(str(name), value) for name, value in returned.items()}


def _convert_finding(name: str, value: Any) -> xr.DataArray:
    if isinstance(value, xr.DataArray):
        array = value
    else:
        # All values go into one dataset, so the unnamed axes of each get names of their own.
        array = xr.DataArray(np.asarray(value))
        array = array.rename({dim: f"{name}_{dim}" for dim in array.dims})
    if array.dtype.kind not in _REAL_KINDS:
        raise InputError(f"gives '{name}' as {type(value).__name__}. Return real numbers.")

    # A value that was computed from a run may still carry attributes about that run's landmarks, the extremes
    # and rises that the solver has located. They do not describe the new value.
    attributes = {key: item for key, item in array.attrs.items() if not key.startswith("landmark")}
    converted = array.astype(float).reset_coords(drop=True).rename(name)
    converted.attrs = {"long_name": name} | attributes
    return converted
