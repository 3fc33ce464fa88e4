"""A panel while it is being drawn: it hands out styles, and collects what its axes should be called."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import xarray as xr

from herbivory.model.model import Model
from herbivory.papers.claims.values import Values
from herbivory.papers.figures.schema import Layer, Panel
from herbivory.plotting.labels import setting
from herbivory.plotting.panels import line_style
from herbivory.plotting.style import NAMED_COLOURS, NAMED_DASHES


@dataclass(frozen=True)
class Material:
    """What a figure is drawn from."""

    model: Model
    values: Values  # the parameters, and the exact quantities if it uses any
    results: Mapping[str, xr.Dataset]


@dataclass
class Canvas:
    axes: Any
    panel: Panel
    material: Material
    curves: int = 0
    right: Any = None  # the second vertical axis, if a curve is read on it
    images: list[Any] = field(default_factory=list)
    colour_label: str = ""
    heights: dict[str, dict[str, str]] = field(
        default_factory=dict
    )  # by side: each label, and its short form
    settings: list[str] = field(default_factory=list)  # per curve, the values that it is drawn at

    def axes_for(self, layer: Layer) -> Any:
        if layer.side == "left":
            return self.axes
        if self.right is None:
            self.right = self.axes.twinx()
            self.right.spines.right.set_visible(True)
        return self.right

    def next_style(self, layer: Layer) -> dict[str, Any]:
        style = line_style(self.curves)
        self.curves += 1
        if layer.colour:
            style["color"] = NAMED_COLOURS[layer.colour]
        if layer.dashes:
            style["linestyle"] = NAMED_DASHES[layer.dashes]
        return style

    def name_height(self, layer: Layer, label: str, short: str) -> None:
        self.heights.setdefault(layer.side, {})[label] = short

    def note_settings(self, values: xr.DataArray) -> None:
        self.settings.append(settings_of(values))

    def members(
        self, layer: Layer, values: xr.DataArray, across: str, shown: str
    ) -> Iterator[tuple[Any, str]]:
        """For each curve of a family: where it lies on the other axes, and its name in the legend."""
        self.note_settings(values)
        others = [str(dim) for dim in values.dims if dim != across]
        for index in np.ndindex(*(values.sizes[dim] for dim in others)):
            place = dict(zip(others, index, strict=True))
            parts = self._names(layer, values, shown)
            parts += [setting(dim, float(values[dim][position])) for dim, position in place.items()]
            name = ", ".join(filter(None, parts))
            yield (
                place,
                name + f" ({layer.side} axis)" * any(each.side == "right" for each in self.panel.layers),
            )

    def _names(self, layer: Layer, values: xr.DataArray, shown: str) -> list[str]:
        """What tells it from the panel's other curves."""
        layers = self.panel.layers
        has_several = len(layer.show) > 1 or (not layer.show and self._shows_several(layer))
        if layer.label:
            return [layer.label, shown * has_several]

        def differs(key: str) -> bool:
            return any(getattr(each, key) != getattr(layer, key) for each in layers)

        changes = ", ".join(f"{name} = {value}" for name, value in layer.parameters.items())
        return [
            shown * (has_several or differs("show") or bool(self.panel.data)),
            (layer.run or "") * differs("run"),
            settings_of(values) * differs("at"),
            changes * differs("parameters"),
        ]

    def _shows_several(self, layer: Layer) -> bool:
        return layer.kind == "series" and len(self.material.model.own_variables) > 1


def settings_of(values: xr.DataArray) -> str:
    """The axes on which one value was picked."""
    return ", ".join(setting(name, float(value)) for name, value in values.coords.items() if not value.ndim)
