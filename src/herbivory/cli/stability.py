"""herbivory stability: read its options, and work out what it reports."""

import json
import warnings
from collections.abc import Sequence
from pathlib import Path

import click
import numpy as np
import pandas as pd

from herbivory.analysis.stability.branch import follow
from herbivory.analysis.stability.dispersion import Dispersion, dispersion_at
from herbivory.analysis.stability.equilibrium import find_equilibria
from herbivory.api.analyses import equilibria, hopf_points, onsets
from herbivory.arrays import Array
from herbivory.cli.stability_report import Equilibrium, Report, Scan
from herbivory.domain.grid import Grid
from herbivory.errors import HerbivoryError, InputError
from herbivory.io.atomic import replacing, write_text
from herbivory.io.document import Source
from herbivory.model.load import load_model
from herbivory.model.model import Model
from herbivory.model.names import declared
from herbivory.model.parser import parse
from herbivory.problem.schema import Space

_ROOTS = 6  # per equilibrium, in the JSON and the plot
_AROUND_THE_DELAY = 0.1, 3  # times its value
# Of the largest growth rate: an onset at which the fastest mode is this neutral is marked.
_ON_THE_CURVE = 1e-6
Span = tuple[str, tuple[float, float]]


def report_stability(
    model: str, settings: Sequence[str], ranges: Sequence[str], near: Sequence[str], wavenumber: str,
    length: str | None, boundary: str, cells: int, csv: Path | None, json_path: Path | None, plot: Path | None,
) -> None:  # fmt: skip
    if plot and plot.suffix.lower() not in (".png", ".pdf"):
        raise InputError(f"--plot: {plot} must end in .png or .pdf.")
    chosen = load_model(model).with_parameters(_pairs("--set", settings), Source("--set"))
    chosen.check_values(chosen.values(), Source("--set"))
    k = _number("--wavenumber", wavenumber)
    start = {name: _number("--near", text) for name, text in _pairs("--near", near).items()}
    space = {"length": _number("--length", length), "boundary": boundary, "cells": cells} if length else None
    grid = Space.check(space, Source("--length")).grid if space and chosen.moves else None
    vary = ranges[-1] if ranges else None
    span = _span(chosen, vary)
    if csv and (grid or k):
        raise InputError(
            "--branches: continuation serves only well-mixed models. Remove --length and --wavenumber."
        )
    table = _branches(chosen, ranges, start) if csv else None

    equilibria(chosen)  # for its warnings
    found = [
        _equilibrium(chosen, state, k, grid) for state in find_equilibria(chosen, chosen.values()).states
    ]
    scan, remark = None, "Onsets and Hopf points: add --vary NAME=LOW:HIGH."
    try:
        if span:
            changes = onsets(chosen, *span, near=start, wavenumber=k, space=space)
            with warnings.catch_warnings(action="ignore"):  # the first search has given them
                scan = Scan(*span, changes, hopf_points(chosen, *span, near=start, wavenumber=k, space=space))
    except HerbivoryError as error:
        if vary:
            raise
        remark = f"Onsets and Hopf points were not sought: {error}"

    report = Report(chosen, k, found, scan, remark, table)
    if csv and table is not None:
        write_text(csv, table.to_csv(index=False, lineterminator="\n"))
    if str(json_path) == "-":
        click.echo(json.dumps(report.plain(), indent=1))
    else:
        if json_path:
            write_text(json_path, json.dumps(report.plain(), indent=1) + "\n")
        click.echo("\n".join(report.lines()))
    if plot:
        _draw(plot, report, start, grid)


def _pairs(option: str, given: Sequence[str]) -> dict[str, str]:
    for text in given:
        if "=" not in text:
            raise InputError(f"{option}: '{text}' has no value. Write NAME=VALUE, such as tau=4.")
    return {name.strip(): value for name, _, value in (text.partition("=") for text in given)}


def _number(option: str, text: str) -> float:
    with Source(option).at():
        number = parse(text)
    assert isinstance(number, float)
    return number


def _span(model: Model, vary: str | None) -> Span | None:
    if vary is None:
        for delay in model.delays:
            if isinstance(delay, str) and (value := model.parameters[delay]) > 0:
                return delay, (_AROUND_THE_DELAY[0] * value, _AROUND_THE_DELAY[1] * value)
        return None
    name, _, ends = vary.partition("=")
    if ends.count(":") != 1:
        raise InputError(f"--vary: '{vary}' is not a range. Write NAME=LOW:HIGH, such as tau=0:10.")
    low, high = (_number("--vary", end) for end in ends.split(":"))
    if low >= high:
        raise InputError(f"--vary: '{vary}' is an empty range. Put the lower end first.")
    with Source("--vary").at():
        return declared(name.strip(), model.file.parameters, "parameter"), (low, high)


def _branches(model: Model, ranges: Sequence[str], near: dict[str, float]) -> pd.DataFrame:
    from herbivory.api.bifurcations import bifurcation_curves, continuation

    spans = [span for vary in ranges or [None] if (span := _span(model, vary))]  # type: ignore[list-item]
    if not 1 <= len(spans) <= 2:
        raise InputError("--branches: needs one or two ranges. Add --vary NAME=LOW:HIGH.")
    return (
        bifurcation_curves(model, dict(spans), near=near)
        if spans[1:]
        else continuation(model, *spans[0], near=near)
    )


def _equilibrium(model: Model, state: Array, wavenumber: float, grid: Grid | None) -> Equilibrium:
    """It has no roots where the model has no derivative."""
    try:
        dispersion = dispersion_at(model, state, model.values())
    except InputError:
        return Equilibrium(state, wavenumber, np.zeros(0, complex))
    wavenumber = _fastest(dispersion, wavenumber, grid)[0] if grid else wavenumber
    roots = dispersion.at(wavenumber).roots(complete=False)
    splits_a_pair = (roots[_ROOTS - 1 : _ROOTS].imag > 0).any()
    return Equilibrium(state, wavenumber, roots[: _ROOTS + splits_a_pair])


def _fastest(dispersion: Dispersion, wavenumber: float, grid: Grid | None) -> tuple[float, float]:
    """The wavenumber that grows fastest on the grid, or else the given one, and its growth rate."""
    if grid:
        return dispersion.fastest_mode(grid)
    return wavenumber, dispersion.growth(np.array([wavenumber]))[0]


def _draw(path: Path, report: Report, near: dict[str, float], grid: Grid | None) -> None:
    import xarray as xr

    from herbivory.plotting.stability import branches_figure, stability_figure
    from herbivory.plotting.style import journal_style

    growth, marked = None, []
    if scan := report.scan:
        with warnings.catch_warnings(action="ignore"):  # the search has given them
            branch = follow(report.model, scan.parameter, scan.span, near)

        def rate(value: float) -> float:
            return _fastest(branch.dispersion(value), report.wavenumber, grid)[1]

        axis = scan.parameter, branch.grid, report.model.attributes(scan.parameter)
        growth = xr.DataArray(list(map(rate, branch.grid)), [axis], attrs={"long_name": "growth rate"})
        neutral = _ON_THE_CURVE * float(np.abs(growth).max())
        marked = [value for value in scan.onsets["value"] if not grid or abs(rate(value)) <= neutral]
    with journal_style(), replacing(path) as aside:
        if report.branches is None:
            figure = stability_figure([each.roots for each in report.equilibria], growth, marked)
        else:
            figure = branches_figure(report.branches, report.model, scan.parameter if scan else "")
        figure.savefig(aside, format=path.suffix[1:].lower())
