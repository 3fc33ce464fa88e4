"""The figures, numbered as in the paper. config/papers/lewis1994.yaml has their captions and data."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure
from matplotlib.patches import Circle, FancyArrowPatch

from herbivory.papers.results import Results
from herbivory.plot.labels import label
from herbivory.plot.panels import colour_bar, curve, field, legend, shared_legend, sheet
from herbivory.plot.style import BLUE, GREEN, GUIDE, RED

_KERNELS: dict[str, dict[str, Any]] = {
    "gaussian": {"name": "Gaussian", "color": RED, "linestyle": "--"},
    "box": {"name": "box", "color": BLUE, "linestyle": "-"},
    "tent": {"name": "tent", "color": GREEN, "linestyle": ":"},
}


def fig01(results: Results) -> Figure:
    """The signs are those of the model's own derivatives. Compensation is absent at h = 0, so it is dashed."""
    figure, (panel,) = sheet(height=1.9)
    for centre, text in ((-1, "plant\nquality $v$"), (1, "herbivore\ndensity $u$")):
        panel.add_patch(Circle((centre, 0), 0.52, facecolor="#eef4f8", edgecolor="black", linewidth=0.7))
        panel.text(centre, 0, text, ha="center", va="center")
    arrows = (
        ("fv", (-0.58, 0.33), (0.58, 0.33), -0.35, (0, 0.68)),
        ("gu", (0.5, -0.2), (-0.5, -0.2), -0.3, (0, -0.2)),
        ("gv", (-1.42, 0.33), (-1.42, -0.33), 1.7, (-2.15, 0)),
        ("fu", (1.42, 0.33), (1.42, -0.33), -1.7, (2.15, 0)),
    )
    head: dict[str, Any] = {"arrowstyle": "-|>", "mutation_scale": 9, "linewidth": 0.9}
    for derivative, start, end, bend, place in arrows:
        panel.add_patch(
            FancyArrowPatch(start, end, connectionstyle=f"arc3,rad={bend}", color="black", **head)
        )
        panel.text(
            *place, "$+$" if results.analysis[derivative] > 0 else "$-$", ha="center", va="center", size=12
        )
    panel.add_patch(
        FancyArrowPatch(
            (0.85, -0.52), (-1.8, -0.33), connectionstyle="arc3,rad=-0.45", color=BLUE, linestyle="--", **head
        )
    )
    panel.text(-0.4, -1.2, "$-$ (compensatory growth)", ha="center", va="center", color=BLUE)
    panel.set(xlim=(-2.3, 2.3), ylim=(-1.4, 0.9), aspect="equal")
    panel.set_axis_off()
    return figure


def fig02(results: Results) -> Figure:
    figure, (left, right) = sheet(1, 2)
    for name, style in _KERNELS.items():
        curve(left, results.analysis[f"{name}_weight"], **style)
        curve(right, results.analysis[f"{name}_transform"], **style)
    right.axhline(0, **GUIDE)
    shared_legend(figure)
    return figure


def fig03(results: Results) -> Figure:
    found = results.analysis
    figure, (panel,) = sheet(height=2.7)
    curve(panel, found["herbivore_cline"], "$du/dt = 0$")
    panel.axvline(0, color=BLUE)
    curve(panel, found["plant_cline"], "$dv/dt = 0$")
    panel.plot(*found["steady_states"].values.T, "ko", label="steady states")
    panel.set(ylim=(0, 1.3 * found["plant_cline"].max().item()), xmargin=0.03, ylabel="plant quality $v$")
    legend(panel)
    return figure


def fig04(results: Results) -> Figure:
    return _dispersion(results, "critical")


def fig05(results: Results) -> Figure:
    return _dispersion(results, "case1")


def fig06(results: Results) -> Figure:
    return _dispersion(results, "case2")


def fig07(results: Results) -> Figure:
    return _dispersion(results, "case3")


def fig08(results: Results) -> Figure:
    return _contours(results.run("case1")["u"])


def fig09(results: Results) -> Figure:
    return _contours(results.run("case2")["u"])


def fig10(results: Results) -> Figure:
    return _contours(results.run("case3")["u"])


def fig11(results: Results) -> Figure:
    found = results.analysis.sel(k=slice(0, 3.3))
    figure, (panel,) = sheet(height=2.7)
    for name, style in (
        _KERNELS | {"truncated": {"name": "truncated", "color": "black", "linestyle": "-."}}
    ).items():
        panel.plot(
            found["k"] ** 2,
            found[f"{name}_growth"],
            label=style["name"],
            color=style["color"],
            linestyle=style["linestyle"],
        )
    panel.axhline(0, **GUIDE)
    panel.set(xlabel="squared wavenumber $k^2$", ylabel="growth rate $G$", ylim=(-0.5, 1.2))
    legend(panel, 4, handlelength=1.6)
    return figure


def extra_waves_without_taxis(results: Results) -> Figure:
    return _dispersion(results, "counterexample")


def extra_longer_domain(results: Results) -> Figure:
    figure, (panel,) = sheet(height=2.8)
    field(panel, results.run("longer")["u"])
    return figure


def _dispersion(results: Results, case: str) -> Figure:
    growth, frequency = (results.analysis[f"{part}_{case}"] for part in ("growth", "frequency"))
    figure, (panel,) = sheet(height=2.6)
    complex_ = frequency > 0
    curve(panel, growth.where(~complex_), "stationary (real root)")
    curve(
        panel,
        growth.where(
            complex_ | complex_.shift(k2=1, fill_value=False) | complex_.shift(k2=-1, fill_value=False)
        ),
        "oscillating",
    )
    panel.axhline(0, **GUIDE)
    panel.set(xlabel="squared wavenumber $k^2$", ylabel=r"growth rate Re $\lambda$", ylim=(-4, 1))
    legend(panel)
    return figure


def _contours(u: xr.DataArray) -> Figure:
    figure, (panel,) = sheet(height=3.2, wide=True)
    grid = u["x"].values, u["time"].values, u.values
    reach = float(np.abs(u - 1).max())
    step = next(size for size in (0.02, 0.05, 0.1, 0.2, 0.5, reach) if reach <= 6 * size)
    levels = step * np.arange(np.ceil(reach / step) + 1)
    shaded = panel.contourf(*grid, 1 + levels, cmap="Blues", vmin=1 - reach / 2, vmax=1 + 1.3 * reach)
    panel.contour(*grid, 1 + levels, colors="black", linewidths=0.35)
    panel.contour(*grid, 1 - levels[:0:-1], colors="black", linewidths=0.35, linestyles="dotted")
    for drawn in panel.collections:
        drawn.set_rasterized(True)
    colour_bar(panel, shaded, label(u))
    panel.set(xlabel=label(u["x"]), ylabel=label(u["time"]))
    return figure
