"""The command `herbivory stability`: read its options, run the analyses, and write their results.

`main.py` declares the options. The analyses are those of the Python API, and `stability_report.py` turns
their results into text and JSON. Whatever is slow to import is imported only if an option needs it.

A *mode* is a small disturbance of an equilibrium in the shape of a wave. An *onset* is a value of a parameter
at which some mode starts or stops growing, and a *Hopf point* is an onset of oscillations.
"""

import json
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click
import numpy as np
import pandas as pd

from herbivory.analysis.stability.dispersion import dispersion_at
from herbivory.analysis.stability.equilibrium import find_equilibria
from herbivory.api.analyses import equilibria, hopf_points, onsets
from herbivory.arrays import Array
from herbivory.cli.stability_report import Equilibrium, ParameterRange, Report, Scan
from herbivory.domain.grid import Grid
from herbivory.errors import HerbivoryError, InputError
from herbivory.io.atomic import replacing, write_text
from herbivory.io.document import Source
from herbivory.model.load import load_model
from herbivory.model.model import Model
from herbivory.model.names import declared
from herbivory.model.parser import parse
from herbivory.problem.schema import Space
from herbivory.progress import Lines, counter, reporting

if TYPE_CHECKING:
    import xarray as xr

# The JSON and the plot have this many roots of each equilibrium, or one more to complete a conjugate pair.
_ROOTS_KEPT = 6
# Without --vary, a delay is scanned between these multiples of its value.
_DEFAULT_DELAY_FACTORS = (0.1, 3)
# An onset is marked on the curve of the growth rate if that is zero there, to this fraction of its largest
# size.
_ON_THE_CURVE = 1e-6


def report_stability(
    *,
    model: str,
    settings: Sequence[str],
    ranges: Sequence[str],
    near: Sequence[str],
    wavenumber: str,
    length: str | None,
    boundary: str,
    cells: int,
    csv: Path | None,
    json_path: Path | None,
    plot: Path | None,
) -> None:
    """Run the command. The arguments are its options, and numbers may be formulas such as "2*pi".

    Args:
        model: A built-in id, a name in config/models, or a path.
        settings: The texts NAME=VALUE of --set, which replace parameters.
        ranges: The texts NAME=LOW:HIGH of --vary. Onsets are sought over the last one.
        near: The texts NAME=VALUE of --near, which choose the equilibrium that is followed.
        wavenumber: The wavenumber of the one mode that is studied if there is no domain.
        length: The length of a domain, whose modes are then all studied.
        boundary: The kind of both ends of that domain, or two kinds with a comma between them.
        cells: The number of cells of its grid.
        csv: The file of --branches, for the results of continuation.
        json_path: The file for the results as JSON. "-" prints them in place of the text.
        plot: The file for a figure.
    """
    if plot and plot.suffix.lower() not in (".png", ".pdf"):
        raise InputError(f"--plot: {plot} must end in .png or .pdf.")
    loaded = load_model(model).with_parameters(_parse_assignments("--set", settings), Source("--set"))
    loaded.check_values(loaded.values(), Source("--set"))
    chosen_wavenumber = _parse_number("--wavenumber", wavenumber)
    near_texts = _parse_assignments("--near", near)
    near_state = {name: _parse_number("--near", text) for name, text in near_texts.items()}
    space = None
    grid = None
    if length:
        space = {
            "length": _parse_number("--length", length),
            "boundary": _parse_ends(boundary),
            "cells": cells,
        }
        if loaded.moves:  # Without movement in the equations, all modes grow alike.
            grid = Space.check(space, Source("--length")).grid
    parameter_ranges = [_parse_range(loaded, text) for text in ranges] or _choose_default_range(loaded)

    branches = None
    if csv:
        if grid or chosen_wavenumber:
            raise InputError(
                "--branches: continuation serves only well-mixed models. Remove --length and --wavenumber."
            )
        branches = _run_continuation(loaded, parameter_ranges, near_state)

    # `equilibria` is called only for its warning about a whole line of equilibria. Its table lacks the
    # auxiliary variables that the model adds to the user's, and the roots need the whole state.
    equilibria(loaded)
    states = find_equilibria(loaded, loaded.values()).states
    found = [_find_leading_roots(loaded, state, chosen_wavenumber, grid) for state in states]

    scan = None
    why_no_scan = "Onsets and Hopf points: add --vary NAME=LOW:HIGH."
    if parameter_ranges:
        try:
            scan = _run_scan(loaded, parameter_ranges[-1], near_state, chosen_wavenumber, space)
        except HerbivoryError as error:
            if ranges:  # A scan that the user did not ask for may fail without failing the command.
                raise
            why_no_scan = f"Onsets and Hopf points were not sought: {error}"

    report = Report(loaded, chosen_wavenumber, found, scan, why_no_scan, branches)
    _write_report(report, csv, json_path)
    if plot:
        _draw(plot, report, near_state, grid)


def _parse_assignments(option: str, texts: Sequence[str]) -> dict[str, str]:
    """Split the texts NAME=VALUE of an option. The values stay texts."""
    assignments = {}
    for text in texts:
        if "=" not in text:
            raise InputError(f"{option}: '{text}' has no value. Write NAME=VALUE, such as tau=4.")
        name, _, value = text.partition("=")
        assignments[name.strip()] = value
    return assignments


def _parse_number(option: str, text: str) -> float:
    with Source(option).at():
        number = parse(text)
    assert isinstance(number, float)  # The parser refuses all names here, and evaluates what is constant.
    return number


def _parse_ends(text: str) -> list[str]:
    """Return the kinds of the left and the right end. The list may stand in brackets, as in a sweep file."""
    ends = [word.strip() for word in text.strip("[] ").split(",")]
    if len(ends) == 1:
        ends *= 2
    Space.check({"length": 1, "boundary": ends}, Source("--boundary"))
    return ends


def _parse_range(model: Model, text: str) -> ParameterRange:
    name, _, ends = text.partition("=")
    if ends.count(":") != 1:
        raise InputError(f"--vary: '{text}' is not a range. Write NAME=LOW:HIGH, such as tau=0:10.")
    low, high = (_parse_number("--vary", end) for end in ends.split(":"))
    if low >= high:
        raise InputError(f"--vary: '{text}' is an empty range. Put the lower end first.")
    with Source("--vary").at():
        return ParameterRange(declared(name.strip(), model.file.parameters, "parameter"), (low, high))


def _choose_default_range(model: Model) -> list[ParameterRange]:
    """Return a range around the first delay that is a positive parameter, or nothing if there is none."""
    low_factor, high_factor = _DEFAULT_DELAY_FACTORS
    for delay in model.delays:
        if isinstance(delay, str) and model.parameters[delay] > 0:
            value = model.parameters[delay]
            return [ParameterRange(delay, (low_factor * value, high_factor * value))]
    return []


def _run_continuation(model: Model, ranges: list[ParameterRange], near: dict[str, float]) -> pd.DataFrame:
    """Return the branches over one range, or the curves of folds and Hopf points over two."""
    from herbivory.api.bifurcations import bifurcation_curves, continuation

    if len(ranges) == 1:
        return continuation(model, ranges[0].parameter, ranges[0].span, near=near)
    if len(ranges) == 2:
        return bifurcation_curves(model, {each.parameter: each.span for each in ranges}, near=near)
    raise InputError("--branches: needs one or two ranges. Add --vary NAME=LOW:HIGH.")


def _find_leading_roots(model: Model, state: Array, wavenumber: float, grid: Grid | None) -> Equilibrium:
    """Return an equilibrium with its roots at the wavenumber, or at the fastest-growing one of a domain."""
    try:
        dispersion = dispersion_at(model, state, model.values())
    except InputError:  # The model cannot be linearised there, so the equilibrium is listed without roots.
        return Equilibrium(state, wavenumber, roots=np.zeros(0, complex))
    roots = None
    if grid:
        from herbivory.analysis.stability.bounded.ends import DomainError
        from herbivory.analysis.stability.bounded.operator import Domain, operator_at
        from herbivory.analysis.stability.bounded.spectrum import find_leading_roots

        try:
            operator = operator_at(model, state, model.values(), Domain(grid), dispersion)
            if operator.has_sine_modes:
                wavenumber, _ = dispersion.fastest_mode(grid)
            else:
                wavenumber, roots = find_leading_roots(operator)
        except DomainError as error:
            return Equilibrium(state, wavenumber, roots=np.zeros(0, complex), why_no_roots=str(error))
    if roots is None:
        # If there are too many unstable roots to list, those of low frequency will do.
        roots = dispersion.at(wavenumber).roots(complete=False)
    count = _ROOTS_KEPT
    if len(roots) > count and roots[count - 1].imag > 0:  # Its conjugate comes next.
        count += 1
    return Equilibrium(state, wavenumber, roots[:count])


def _run_scan(
    model: Model,
    over: ParameterRange,
    near: dict[str, float],
    wavenumber: float,
    space: dict[str, Any] | None,
) -> Scan:
    onset_table = onsets(model, over.parameter, over.span, near=near, wavenumber=wavenumber, space=space)
    with warnings.catch_warnings(action="ignore"):  # They would repeat those of the first search.
        hopf_table = hopf_points(
            model, over.parameter, over.span, near=near, wavenumber=wavenumber, space=space
        )
    return Scan(over.parameter, over.span, onset_table, hopf_table)


def _write_report(report: Report, csv: Path | None, json_path: Path | None) -> None:
    if csv and report.branches is not None:
        write_text(csv, report.branches.to_csv(index=False, lineterminator="\n"))
    if str(json_path) == "-":
        click.echo(json.dumps(report.to_json_data(), indent=1))
        return
    if json_path:
        write_text(json_path, json.dumps(report.to_json_data(), indent=1) + "\n")
    click.echo("\n".join(report.format_lines()))


def _draw(path: Path, report: Report, near: dict[str, float], grid: Grid | None) -> None:
    """Save a figure of the branches if there are any, and otherwise of the roots and the growth rate."""
    from herbivory.plotting.stability import branches_figure, stability_figure
    from herbivory.plotting.style import journal_style

    scan = report.scan
    growth = None
    marked_onsets: list[float] = []
    if scan is not None and report.branches is None:
        growth, marked_onsets = _compute_growth_curve(report.model, scan, near, report.wavenumber, grid)
    with journal_style(), replacing(path) as temporary_path:
        if report.branches is None:
            figure = stability_figure([each.roots for each in report.equilibria], growth, marked_onsets)
        else:
            figure = branches_figure(report.branches, report.model, scan.parameter if scan else "")
        figure.savefig(temporary_path, format=path.suffix[1:].lower())


def _compute_growth_curve(
    model: Model, scan: Scan, near: dict[str, float], wavenumber: float, grid: Grid | None
) -> tuple["xr.DataArray", list[float]]:
    """Return the growth rate over the range of a scan, and the onsets that are to be marked on it.

    In a domain, the rate is that of the fastest mode. The onsets of other modes are not on that curve.
    """
    import xarray as xr

    from herbivory.analysis.stability.bounded.ends import DomainError
    from herbivory.analysis.stability.bounded.operator import Domain
    from herbivory.analysis.stability.bounded.spectrum import growth_on
    from herbivory.analysis.stability.branch import follow_equilibrium

    with warnings.catch_warnings(action="ignore"):  # They would repeat those of the scan.
        branch = follow_equilibrium(model, scan.parameter, scan.span, near)

    def growth_at(value: float) -> float:
        if grid is None:
            return branch.dispersion(value).growth(np.array([wavenumber]))[0]
        try:
            return growth_on(branch.model, branch.state_at(value), branch.values_at(value), Domain(grid))
        except DomainError:  # The scan has passed over this value too, as it does where nothing diffuses.
            return np.nan

    axis = (scan.parameter, branch.samples, model.attributes(scan.parameter))
    rates = []
    with reporting(Lines(model.name, sys.stderr)):
        count_one = counter(len(branch.samples))
        for value in branch.samples:
            rates.append(growth_at(value))
            count_one()
    growth = xr.DataArray(rates, coords=[axis], attrs={"long_name": "growth rate"})
    marked_onsets = list(scan.onsets["value"])
    if grid:
        negligible = _ON_THE_CURVE * float(np.abs(growth).max())
        marked_onsets = [value for value in marked_onsets if abs(growth_at(value)) <= negligible]
    return growth, marked_onsets
