"""`Canvas`, a panel while it is being drawn. It is what the `draw` of a kind is given.

The layers of a panel are drawn one after another, and none knows of the others. The canvas stands between
them. It gives each layer its data, hands out the line styles in turn, and names each curve by what sets it
apart. It also collects what only the whole panel can decide: the label of the vertical axis, the title and
the colour bar. `compose.py` writes those once all layers are drawn.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from herbivory.measures.derived import model_of
from herbivory.model.model import Model
from herbivory.papers.quantities.kinds.runs import evaluate_variables
from herbivory.papers.quantities.selection import select
from herbivory.papers.quantities.values import Values
from herbivory.plotting.labels import list_settings, setting
from herbivory.plotting.style import NAMED_COLOURS, NAMED_DASHES, nth_line_style

if TYPE_CHECKING:
    from herbivory.papers.figures.schema import Layer, Panel


@dataclass(frozen=True)
class Material:
    """What a figure is drawn from.

    Attributes:
        model: The paper's model, with the paper's parameters.
        values: The value of each parameter, and of each exact quantity if the figure uses any.
        results: The stored results that the figure reads, by names such as "runs/cycles".
    """

    model: Model
    values: Values
    results: Mapping[str, xr.Dataset]


@dataclass
class Canvas:
    """One panel, and what its layers have drawn so far.

    Attributes:
        axes: The matplotlib axes to draw on.
        panel: The keys of the panel.
        material: What the figure is drawn from.
        curve_count: The number of styles that have been handed out.
        right_axes: The twin with the second vertical axis, once a layer with `side: right` has asked for it.
        images: The images that the panel's colour bar is to explain.
        colour_bar_label: The label of that colour bar.
        y_labels: For "left" and "right", a dict from the label of each thing on that axis to its short form.
        settings: For each array that was drawn, the text of the values that `at` had picked.
    """

    axes: Any
    panel: Panel
    material: Material
    curve_count: int = 0
    right_axes: Any = None
    images: list[Any] = field(default_factory=list)
    colour_bar_label: str = ""
    y_labels: dict[str, dict[str, str]] = field(default_factory=dict)
    settings: list[str] = field(default_factory=list)

    @cached_property
    def layers(self) -> list[Layer]:
        return self.panel.layers

    # The data of a layer that has a `run`.

    def stored_result(self, layer: Layer) -> xr.Dataset:
        """Return the whole of the trajectories or of the summary that the layer reads."""
        return self.material.results[layer.result]

    def formulas(self, layer: Layer) -> list[str]:
        """Return the formulas that the layer shows of its run: its `show`, or the default of its kind."""
        return layer.formulas(model_of(self.stored_result(layer)))

    def run_values(self, layer: Layer, formula: str) -> xr.DataArray:
        """Evaluate a formula of the variables along the part of the run that the layer's `at` picks.

        Returns:
            An array over those of `time`, `x`, `y`, the varied parameters and the replicates that have
            several values left.
        """
        return evaluate_variables(self.stored_result(layer), formula, layer.at, self.material.values)

    def summary(self, layer: Layer) -> xr.Dataset:
        """Return the part of the run's summary that the layer's `at` picks."""
        return select(self.stored_result(layer), layer.at)

    # Where and how a curve is drawn.

    def axes_for(self, layer: Layer) -> Any:
        """Return the matplotlib axes on the layer's `side`. A kind that takes that key draws on these."""
        if layer.side == "left":
            return self.axes
        if self.right_axes is None:
            self.right_axes = self.axes.twinx()
            self.right_axes.spines.right.set_visible(True)
        return self.right_axes

    def next_style(self, layer: Layer) -> dict[str, Any]:
        """Return `color` and `linestyle` for a new curve: the layer's own, or else the next in turn.

        After the last of the styles in `herbivory.plotting.style`, they start again.
        """
        style = nth_line_style(self.curve_count)
        self.curve_count += 1
        if layer.colour:
            style["color"] = NAMED_COLOURS[layer.colour]
        if layer.dashes:
            style["linestyle"] = NAMED_DASHES[layer.dashes]
        return style

    # What the panel needs to know when it is finished.

    def add_y_label(self, layer: Layer, label: str, short: str | None = None) -> None:
        """Say what is drawn against the vertical axis.

        Args:
            layer: The layer, whose `side` chooses the axis.
            label: The label of the axis if nothing else is drawn against it.
            short: The form that is listed beside others if something is. By default it is the label.
        """
        self.y_labels.setdefault(layer.side, {})[label] = label if short is None else short

    def add_image(self, image: Any, label: str) -> None:
        """Ask for a colour bar with this label, for an image that has been drawn."""
        self.images.append(image)
        self.colour_bar_label = label

    def add_settings(self, values: xr.DataArray) -> None:
        """Note the values that `at` has picked for an array. If all arrays agree, these are the title."""
        self.settings.append(_describe_settings(values))

    # The curves of a family and their names.

    def split_into_curves(
        self, layer: Layer, values: xr.DataArray, across: str, name: str = ""
    ) -> list[tuple[dict[str, int], str]]:
        """Split an array into a family of curves, one for each value on its other axes, and name them.

        This also calls `add_settings`.

        Args:
            layer: The layer that is being drawn.
            values: The array of one of its formulas.
            across: The dimension that each curve runs along.
            name: The name of the formula. It enters the legend only where it tells curves apart.

        Returns:
            For each curve, its index on each of the other dimensions, for `values.isel`, and its entry in
            the legend. The entry is empty if the curve needs none.
        """
        self.add_settings(values)
        family_names = self._name_family(layer, values, name)
        side = ""
        if any(other.side == "right" for other in self.layers):
            side = f" ({layer.side} axis)"

        other_dims = [str(dim) for dim in values.dims if dim != across]
        curves = []
        for indices in np.ndindex(*(values.sizes[dim] for dim in other_dims)):
            selection = dict(zip(other_dims, indices, strict=True))
            own_names = [setting(dim, float(values[dim][index])) for dim, index in selection.items()]
            entry = ", ".join(part for part in family_names + own_names if part)
            curves.append((selection, entry + side))
        return curves

    def _name_family(self, layer: Layer, values: xr.DataArray, name: str) -> list[str]:
        """Return the parts of a legend entry that tell a family of curves from the others in the panel."""
        has_several_formulas = len(layer.formulas(self.material.model)) > 1
        if layer.label:
            return [layer.label, name] if has_several_formulas else [layer.label]

        parts = []
        if has_several_formulas or self._layers_differ_in("show") or self.panel.data:
            parts.append(name)
        if self._layers_differ_in("run"):
            parts.append(layer.run or "")
        if self._layers_differ_in("at"):
            parts.append(_describe_settings(values))
        if self._layers_differ_in("parameters"):
            parts += [f"{parameter} = {value}" for parameter, value in layer.parameters.items()]
        return parts

    def _layers_differ_in(self, key: str) -> bool:
        first, *others = (getattr(layer, key) for layer in self.layers)
        return any(other != first for other in others)


def _describe_settings(values: xr.DataArray) -> str:
    return ", ".join(list_settings(values))
