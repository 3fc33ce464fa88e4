"""The results of `herbivory stability`, and their forms as text for the terminal and as JSON.

`stability.py` runs the analyses and fills a `Report`. The text shows only the first roots and rows, and the
JSON has them all. Conserved totals are in the text alone.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from herbivory.analysis.stability.conservation import conserved_totals
from herbivory.arrays import Array
from herbivory.model.model import Model

# A real part below this fraction of the largest root has no reliable sign.
_NEUTRAL = 1e-12
# Two roots are a conjugate pair if they are so to this relative precision.
_CONJUGATE = 1e-9
# The text shows at most this many roots or pairs of an equilibrium, and this many rows of a table.
_PRINTED_ROOTS = 3
_PRINTED_ROWS = 40
# The text shows only these columns of the two wide tables.
_HOPF_COLUMNS = ["value", "frequency", "lyapunov", "criticality", "direction", "wavenumber"]
_BRANCH_COLUMNS = ["value", "branch", "kind", "period", "bifurcation", "end"]


@dataclass(frozen=True)
class ParameterRange:
    """The name of a parameter, with its lowest and its highest value."""

    parameter: str
    span: tuple[float, float]


@dataclass(frozen=True)
class Equilibrium:
    """An equilibrium with its leading characteristic roots.

    Attributes:
        state: The value of each variable.
        wavenumber: The wavenumber of the roots. In a domain, it is that of the mode that grows fastest.
        roots: The leading roots, rightmost first. There are none if the model cannot be linearised there.
        why_no_roots: If it is the domain that leaves none, the reason.
    """

    state: Array
    wavenumber: float
    roots: Array
    why_no_roots: str = ""

    @property
    def stability(self) -> str:
        if not len(self.roots) or abs(self.roots[0].real) <= _NEUTRAL * np.abs(self.roots).max():
            return "undecided"
        return "stable" if self.roots[0].real < 0 else "unstable"

    def format_roots(self) -> list[str]:
        """Return a text for each real root and each conjugate pair.

        Advection makes the characteristic equation of a wave complex, and a root may then lack its conjugate.
        """
        texts = []
        for root in self.roots:
            has_conjugate = np.isclose(self.roots, root.conjugate(), rtol=_CONJUGATE, atol=0).any()
            if root.imag == 0:
                texts.append(f"{root.real:.9g}")
            elif not has_conjugate:
                sign = "+" if root.imag > 0 else "-"
                texts.append(f"{root.real:.9g} {sign} {abs(root.imag):.9g}i")
            elif root.imag > 0:
                texts.append(f"{root.real:.9g} ± {root.imag:.9g}i")
        return texts


@dataclass(frozen=True)
class Scan(ParameterRange):
    """A range of a parameter, with its tables from `herbivory.onsets` and `herbivory.hopf_points`."""

    onsets: pd.DataFrame
    hopf_points: pd.DataFrame

    def format_table(self, title: str, table: pd.DataFrame) -> Iterator[str]:
        """Yield a heading and the first rows of a table whose column `value` is this scan's parameter."""
        low, high = self.span
        yield f"\n{title} for {self.parameter} from {low:g} to {high:g}:"
        if table.empty:
            yield "  none"
            return
        shown = table.head(_PRINTED_ROWS).rename(columns={"value": self.parameter})
        yield shown.to_string(index=False, float_format="{:.9g}".format, na_rep="-")
        if len(table) > len(shown):
            yield f"  and {len(table) - len(shown)} more, which --json lists"


@dataclass(frozen=True)
class Report:
    """All that the command has found.

    Attributes:
        model: The model, with the parameters of --set.
        wavenumber: The wavenumber that was asked for.
        equilibria: The equilibria at the model's parameters.
        scan: The onsets and Hopf points over one parameter, or None if they were not sought.
        why_no_scan: The sentence that is printed if there is no scan.
        branches: The table of `herbivory.continuation` or of `herbivory.bifurcation_curves`, or None.
    """

    model: Model
    wavenumber: float
    equilibria: list[Equilibrium]
    scan: Scan | None
    why_no_scan: str
    branches: pd.DataFrame | None = None

    def format_lines(self) -> Iterator[str]:
        """Yield the text for the terminal."""
        totals = conserved_totals(self.model, self.model.values())
        if totals.amounts is not None:
            for formula, amount in zip(totals.formulas(self.model.variables), totals.amounts, strict=True):
                yield f"{formula} is conserved, and is {amount:.9g} as at the start."
        yield from self._format_equilibria()
        if self.scan is None:
            yield f"\n{self.why_no_scan}"
            return

        yield from self.scan.format_table("Onsets", self.scan.onsets)
        yield from self.scan.format_table("Hopf points", self.scan.hopf_points[_HOPF_COLUMNS])
        # Only a table over one parameter has this column. The first four columns are skipped, since in a
        # table over two parameters they include the parameters' names, which the user chooses.
        if self.branches is not None and "bifurcation" in self.branches.columns[4:]:
            special = self.branches.query("bifurcation != '' or end != ''")
            yield from self.scan.format_table("Bifurcations and ends of branches", special[_BRANCH_COLUMNS])

    def to_json_data(self) -> dict[str, Any]:
        """Return the results as dictionaries, lists, texts and numbers."""
        data: dict[str, Any] = {
            "model": self.model.name,
            "parameters": self.model.parameters,
            "wavenumber": self.wavenumber,
            "equilibria": [
                {
                    "state": self._name_variables(equilibrium.state),
                    "stability": equilibrium.stability,
                    "wavenumber": equilibrium.wavenumber,
                    "roots": [[root.real, root.imag] for root in equilibrium.roots],
                    "why_no_roots": equilibrium.why_no_roots or None,
                }
                for equilibrium in self.equilibria
            ],
            "vary": None,
            "onsets": None,
            "hopf_points": None,
        }
        if self.scan is not None:
            low, high = self.scan.span
            data["vary"] = {"parameter": self.scan.parameter, "from": low, "to": high}
            data["onsets"] = _to_records(self.scan.onsets)
            data["hopf_points"] = _to_records(self.scan.hopf_points)
        if self.branches is not None:
            data["branches"] = _to_records(self.branches)
        return data

    def _format_equilibria(self) -> Iterator[str]:
        has_one_wavenumber = all(each.wavenumber == self.wavenumber for each in self.equilibria)
        if has_one_wavenumber:
            yield f"Equilibria, with their leading roots at wavenumber {self.wavenumber:g}:"
        else:
            yield "Equilibria, with their leading roots:"
        if not self.equilibria:
            yield "  none found"
        for equilibrium in self.equilibria:
            variables = self._name_variables(equilibrium.state)
            state = ", ".join(f"{name} = {value:.9g}" for name, value in variables.items())
            line = f"  {state}: {equilibrium.stability}"
            if equilibrium.why_no_roots:
                line += f"; {equilibrium.why_no_roots}"
            elif not has_one_wavenumber:
                line += f"; the leading mode has wavenumber {equilibrium.wavenumber:.6g}"
            yield line
            for root in equilibrium.format_roots()[:_PRINTED_ROOTS]:
                yield f"    {root}"

    def _name_variables(self, state: Array) -> dict[str, float]:
        """Return the variables that the user declared, by name. Auxiliary ones follow them in a state."""
        return dict(zip(self.model.own_variables, state.tolist(), strict=False))


def _to_records(table: pd.DataFrame) -> Any:
    """Return a dictionary for each row, with None in place of NaN, which JSON lacks."""
    return table.astype(object).where(table.notna(), None).to_dict("records")
