"""What `herbivory stability` has found, as text and as JSON."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from herbivory.analysis.stability.conservation import conserved_totals
from herbivory.arrays import Array
from herbivory.model.model import Model

_NEUTRAL = 1e-12  # of the largest root
_SAME_ROOT = 1e-9
_PRINTED_ROOTS = 3
_PRINTED_ROWS = 40
_BRANCH_COLUMNS = ["value", "branch", "kind", "period", "bifurcation", "end"]
_HOPF_COLUMNS = ["value", "frequency", "lyapunov", "criticality", "direction", "wavenumber"]


@dataclass(frozen=True)
class Equilibrium:
    state: Array
    wavenumber: float  # in a domain, that of the mode that grows fastest
    roots: Array  # the leading ones

    @property
    def verdict(self) -> str:
        if not len(self.roots) or abs(self.roots[0].real) <= _NEUTRAL * np.abs(self.roots).max():
            return "undecided"
        return "stable" if self.roots[0].real < 0 else "unstable"

    def written_roots(self) -> list[str]:
        """A conjugate pair is one. With a drift, roots do not come in pairs."""
        written = []
        for root in self.roots:
            is_paired = np.isclose(self.roots, root.conjugate(), rtol=_SAME_ROOT, atol=0).any()
            if not root.imag:
                written.append(f"{root.real:.9g}")
            elif not is_paired:
                written.append(f"{root.real:.9g} {'+' if root.imag > 0 else '-'} {abs(root.imag):.9g}i")
            elif root.imag > 0:
                written.append(f"{root.real:.9g} ± {root.imag:.9g}i")
        return written


@dataclass(frozen=True)
class Scan:
    parameter: str
    span: tuple[float, float]
    onsets: pd.DataFrame
    hopf_points: pd.DataFrame

    def lines(self, title: str, table: pd.DataFrame) -> Iterator[str]:
        yield f"\n{title} for {self.parameter} from {self.span[0]:g} to {self.span[1]:g}:"
        if table.empty:
            yield "  none"
            return
        shown = table.head(_PRINTED_ROWS).rename(columns={"value": self.parameter})
        yield shown.to_string(index=False, float_format="{:.9g}".format, na_rep="-")
        if len(table) > len(shown):
            yield f"  and {len(table) - len(shown)} more, which --json lists"


@dataclass(frozen=True)
class Report:
    model: Model
    wavenumber: float
    equilibria: list[Equilibrium]
    scan: Scan | None
    remark: str  # in place of a scan
    branches: pd.DataFrame | None = None  # over one parameter, or the curves over two

    def lines(self) -> Iterator[str]:
        totals = conserved_totals(self.model, self.model.values())
        if totals.amounts is not None:
            for formula, amount in zip(totals.formulas(self.model.variables), totals.amounts, strict=True):
                yield f"{formula} is conserved, and is {amount:.9g} as at the start."
        yield from self._on_equilibria()
        if self.scan is None:
            yield f"\n{self.remark}"
        else:
            yield from self.scan.lines("Onsets", self.scan.onsets)
            yield from self.scan.lines("Hopf points", self.scan.hopf_points[_HOPF_COLUMNS])
        if self.scan and self.branches is not None and "bifurcation" in self.branches.columns[4:]:
            special = self.branches.query("bifurcation != '' or end != ''")
            yield from self.scan.lines("Bifurcations and ends of branches", special[_BRANCH_COLUMNS])

    def _on_equilibria(self) -> Iterator[str]:
        one_mode = all(each.wavenumber == self.wavenumber for each in self.equilibria)
        yield f"Equilibria, with their leading roots{f' at wavenumber {self.wavenumber:g}' * one_mode}:"
        for each in self.equilibria:
            state = ", ".join(f"{name} = {value:.9g}" for name, value in self._named(each.state).items())
            mode = "" if one_mode else f"; the leading mode has wavenumber {each.wavenumber:.6g}"
            yield f"  {state}: {each.verdict}{mode}"
            yield from (f"    {root}" for root in each.written_roots()[:_PRINTED_ROOTS])
        if not self.equilibria:
            yield "  none found"

    def plain(self) -> dict[str, Any]:
        scan = self.scan
        return {
            "model": self.model.name,
            "parameters": self.model.parameters,
            "wavenumber": self.wavenumber,
            "equilibria": [
                {
                    "state": self._named(each.state),
                    "stability": each.verdict,
                    "wavenumber": each.wavenumber,
                    "roots": [[root.real, root.imag] for root in each.roots],
                }
                for each in self.equilibria
            ],
            "vary": scan and {"parameter": scan.parameter, "from": scan.span[0], "to": scan.span[1]},
            "onsets": scan and _records(scan.onsets),
            "hopf_points": scan and _records(scan.hopf_points),
        } | ({} if self.branches is None else {"branches": _records(self.branches)})

    def _named(self, state: Array) -> dict[str, float]:
        return dict(zip(self.model.own_variables, state.tolist(), strict=False))


def _records(table: pd.DataFrame) -> Any:
    return table.astype(object).where(table.notna(), None).to_dict("records")
