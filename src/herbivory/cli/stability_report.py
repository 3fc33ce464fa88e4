"""What `herbivory stability` has found, as text and as JSON."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from herbivory.arrays import Array
from herbivory.model.model import Model
from herbivory.stability.conservation import conserved_totals

_NEUTRAL = 1e-12  # of the largest root
_PRINTED_ROOTS = 3
_PRINTED_ROWS = 40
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


@dataclass(frozen=True)
class Scan:
    parameter: str
    span: tuple[float, float]
    onsets: pd.DataFrame
    hopf_points: pd.DataFrame


@dataclass(frozen=True)
class Report:
    model: Model
    wavenumber: float
    equilibria: list[Equilibrium]
    scan: Scan | None
    remark: str  # in place of a scan

    def lines(self) -> Iterator[str]:
        totals = conserved_totals(self.model, self.model.values())
        for formula, amount in zip(
            totals.formulas(self.model.variables), np.ravel(totals.amounts), strict=True
        ):
            yield f"{formula} is conserved, and is {amount:.9g} as at the start."

        one_mode = all(each.wavenumber == self.wavenumber for each in self.equilibria)
        yield f"Equilibria, with their leading roots{f' at wavenumber {self.wavenumber:g}' * one_mode}:"
        for each in self.equilibria:
            state = ", ".join(f"{name} = {value:.9g}" for name, value in self._named(each.state).items())
            yield (
                f"  {state}: {each.verdict}"
                + f"; the leading mode has wavenumber {each.wavenumber:.6g}" * (not one_mode)
            )
            for root in each.roots[each.roots.imag >= 0][:_PRINTED_ROOTS]:
                yield f"    {root.real:.9g}" + f" ± {root.imag:.9g}i" * bool(root.imag)
        if not self.equilibria:
            yield "  none found"

        if self.scan is None:
            yield f"\n{self.remark}"
            return
        name, (low, high) = self.scan.parameter, self.scan.span
        for title, table in (
            ("Onsets", self.scan.onsets),
            ("Hopf points", self.scan.hopf_points[_HOPF_COLUMNS]),
        ):
            yield f"\n{title} for {name} from {low:g} to {high:g}:"
            shown = table.head(_PRINTED_ROWS).rename(columns={"value": name})
            yield (
                shown.to_string(index=False, float_format="{:.9g}".format, na_rep="-")
                if len(table)
                else "  none"
            )
            if len(table) > len(shown):
                yield f"  and {len(table) - len(shown)} more, which --json lists"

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
        }

    def _named(self, state: Array) -> dict[str, float]:
        return dict(zip(self.model.variables, state.tolist(), strict=True))


def _records(table: pd.DataFrame) -> Any:
    return table.astype(object).where(table.notna(), None).to_dict("records")
