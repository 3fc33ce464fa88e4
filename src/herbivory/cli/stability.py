"""herbivory stability"""

import json
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click
import numpy as np
import pandas as pd

from herbivory.api.analyses import equilibria, hopf_points
from herbivory.arrays import Array
from herbivory.errors import HerbivoryError, InputError
from herbivory.files.atomic import replacing, write_text
from herbivory.files.document import Source
from herbivory.model.load import load_model
from herbivory.model.model import Model
from herbivory.model.names import declared
from herbivory.model.parser import parse
from herbivory.stability.branch import follow
from herbivory.stability.linear import linearise

_ROOTS = 6  # per equilibrium, in the JSON and the plot
Span = tuple[str, tuple[float, float]]


def report_stability(
    model: str, settings: Sequence[str], vary: str | None, near: Sequence[str], wavenumber: str,
    length: str | None, boundary: str, cells: int, json_path: Path | None, plot: Path | None,
) -> None:  # fmt: skip
    if plot and plot.suffix.lower() not in (".png", ".pdf"):
        raise InputError(f"--plot: {plot} must end in .png or .pdf.")
    chosen = load_model(model).with_parameters(_pairs("--set", settings), Source("--set"))
    chosen.check_values(chosen.values(), Source("--set"))
    k = _number("--wavenumber", wavenumber)
    start = {name: _number("--near", text) for name, text in _pairs("--near", near).items()}
    space = {"length": _number("--length", length), "boundary": boundary, "cells": cells} if length else None
    span = _span(chosen, vary)

    states = equilibria(chosen)
    roots = [_roots(chosen, state, k) for state in states.to_numpy()]
    hopf, remark = None, "Hopf points: add --vary NAME=LOW:HIGH."
    try:
        hopf = hopf_points(chosen, *span, near=start, wavenumber=k, space=space) if span else None
    except HerbivoryError as error:
        if vary:
            raise
        span, remark = None, f"Hopf points were not sought: {error}"

    if json_path:
        text = json.dumps(_plain(chosen, k, states, roots, span, hopf), indent=1) + "\n"
        if str(json_path) == "-":
            click.echo(text, nl=False)
        else:
            write_text(json_path, text)
    if str(json_path) != "-":
        _print_equilibria(states, roots, k)
        if span and hopf is not None:
            _print_hopf(span, hopf)
        else:
            click.echo(f"\n{remark}")
    if plot:
        _draw(plot, chosen, roots, span, start, k, hopf)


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
        delays = [delay for delay in model.delays if isinstance(delay, str) and model.parameters[delay] > 0]
        return next(
            ((delay, (model.parameters[delay] / 10, 3 * model.parameters[delay])) for delay in delays), None
        )
    name, _, ends = vary.partition("=")
    if ends.count(":") != 1:
        raise InputError(f"--vary: '{vary}' is not a range. Write NAME=LOW:HIGH, such as tau=0:10.")
    low, high = (_number("--vary", end) for end in ends.split(":"))
    if low >= high:
        raise InputError(f"--vary: '{vary}' is an empty range. Put the lower end first.")
    with Source("--vary").at():
        return declared(name.strip(), model.file.parameters, "parameter"), (low, high)


def _roots(model: Model, state: Array, wavenumber: float) -> Array:
    """Empty at an equilibrium where the model has no derivative."""
    try:
        roots = linearise(model, state, model.values(), wavenumber).roots(complete=False)
    except InputError:
        return np.zeros(0, complex)
    return roots[: _ROOTS + int((roots[_ROOTS - 1 : _ROOTS].imag > 0).sum())]  # no pair is split


def _verdict(roots: Array) -> str:
    if not len(roots) or abs(roots[0].real) <= 1e-12 * np.abs(roots).max():
        return "undecided"
    return "stable" if roots[0].real < 0 else "unstable"


def _print_equilibria(states: pd.DataFrame, roots: list[Array], wavenumber: float) -> None:
    click.echo(f"Equilibria, with their leading roots at wavenumber {wavenumber:g}:")
    for (_, state), found in zip(states.iterrows(), roots, strict=True):
        click.echo(
            f"  {', '.join(f'{name} = {value:.9g}' for name, value in state.items())}: {_verdict(found)}"
        )
        for root in found[found.imag >= 0][:3]:
            click.echo(f"    {root.real:.9g}" + f" ± {root.imag:.9g}i" * bool(root.imag))
    if states.empty:
        click.echo("  none found")


def _print_hopf(span: Span, hopf: pd.DataFrame) -> None:
    click.echo(f"\nHopf points for {span[0]} from {span[1][0]:g} to {span[1][1]:g}:")
    table = hopf[["value", "frequency", "lyapunov", "criticality", "direction", "wavenumber"]]
    text = table.rename(columns={"value": span[0]}).to_string(
        index=False, float_format="{:.9g}".format, na_rep="-"
    )
    click.echo(text if len(table) else "  none")


def _plain(
    model: Model, wavenumber: float, states: pd.DataFrame, roots: list[Array], span: Span | None,
    hopf: pd.DataFrame | None,
) -> dict[str, Any]:  # fmt: skip
    return {
        "model": model.name,
        "parameters": model.parameters,
        "wavenumber": wavenumber,
        "equilibria": [
            {
                "state": state,
                "stability": _verdict(found),
                "roots": [[root.real, root.imag] for root in found],
            }
            for state, found in zip(states.to_dict("records"), roots, strict=True)
        ],
        "vary": span and {"parameter": span[0], "from": span[1][0], "to": span[1][1]},
        "hopf_points": None
        if hopf is None
        else hopf.astype(object).where(hopf.notna(), None).to_dict("records"),
    }


def _draw(
    path: Path, model: Model, roots: list[Array], span: Span | None, near: dict[str, float], wavenumber: float,
    hopf: pd.DataFrame | None,
) -> None:  # fmt: skip
    import xarray as xr

    from herbivory.plot.stability import stability_figure
    from herbivory.plot.style import journal_style

    growth, crossings = None, []
    if span and hopf is not None:
        with warnings.catch_warnings(action="ignore"):  # the search has given them
            branch = follow(model, *span, near)
        rates = [branch.linearise(value, wavenumber).roots()[0].real for value in branch.grid]
        growth = xr.DataArray(
            rates, [(span[0], branch.grid, model.attributes(span[0]))], attrs={"long_name": "growth rate"}
        )
        crossings = hopf["value"][hopf["wavenumber"] == wavenumber].tolist()
    with journal_style(), replacing(path) as aside:
        stability_figure(roots, growth, crossings).savefig(aside, format=path.suffix[1:].lower())
