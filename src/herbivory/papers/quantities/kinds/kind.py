"""The record that describes a kind of quantity. `registry.py` lists all such records."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, NamedTuple

import xarray as xr

from herbivory.io.document import Source
from herbivory.model.model import Model
from herbivory.papers.quantities.values import Values

if TYPE_CHECKING:
    from herbivory.papers.quantities.catalogue import Catalogue
    from herbivory.papers.quantities.schema import Quantity

# The axes under a quantity's `over`, by name. Each is a one-dimensional array that is its own coordinate.
Axes = Mapping[str, xr.DataArray]


class Dependencies(NamedTuple):
    """What the check of a quantity has found out about it.

    Attributes:
        uses: The other quantities that stand in its formulas.
        axes: Its own axes, without those that it inherits from the quantities that it uses.
    """

    uses: set[str]
    axes: list[str]


@dataclass(frozen=True, kw_only=True)
class Kind:
    """What every kind has. Each is either an `ExactKind` or a `SimulatedKind`.

    Attributes:
        name: The key that makes a quantity one of this kind.
        keys: The other keys that it may have, besides `label` and `units`.
        check_keys: Raises a ValueError if a key is missing or two do not go together. It is called while the
            file is read, so it sees only the quantity.
        check: Checks the quantity against the model, the runs and the names in the catalogue. It raises an
            `InputError` at the given source, which is the place of the quantity.
    """

    name: str
    keys: set[str]
    check_keys: Callable[[Quantity], None] | None = None
    check: Callable[[Quantity, Catalogue, Source], Dependencies]


@dataclass(frozen=True, kw_only=True)
class ExactKind(Kind):
    """A kind that names no run.

    Its quantities are exact, with one exception: a `formula` that uses a simulated quantity is itself
    simulated, though it is computed in the same way as any other formula.

    Attributes:
        compute: Returns the value. It takes the quantity, the paper's model, the values of the parameters
            and of the quantities that it uses, and the axes under `over`.
    """

    compute: Callable[[Quantity, Model, Values, Axes], xr.DataArray]


@dataclass(frozen=True, kw_only=True)
class SimulatedKind(Kind):
    """A kind that is read from the run that its key `run` names.

    Attributes:
        result_folder: Which stored result of the run it reads: the trajectories, or the summary.
        compute: Returns the value. It takes the quantity, that result, and the values of the parameters and
            of the exact quantities.
    """

    result_folder: Literal["runs", "summaries"]
    compute: Callable[[Quantity, xr.Dataset, Values], xr.DataArray]
