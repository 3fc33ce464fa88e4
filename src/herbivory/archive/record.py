"""Condense a build into a record of values and verdicts, and compare another build with that record.

Another machine rounds differently, so its results cannot be compared by their checksums. The record, which is
kept in config/record.json, holds statistics of the results instead, and `herbivory verify` compares them
within tolerances. An entry is named "<part>/<kind>/<name>". The part is a paper's id or "sweep <name>", and
the kind selects the tolerance. Its value is a list of numbers, or a text that must agree exactly.
"""

import json
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from herbivory.errors import InputError
from herbivory.io.atomic import write_text
from herbivory.io.netcdf import read_netcdf, read_parts

Record = dict[str, Any]

# The relative tolerance of each kind of entry. Entries of the kind "verdicts" are texts, and need none.
TOLERANCES = {
    "analysis": 1e-6,  # These are a paper's quantities that need no simulation.
    "runs": 1e-4,  # These are statistics of a paper's trajectories.
    "summaries": 1e-4,  # These are the measures of a paper's runs.
    "summary": 1e-4,  # These are statistics of a sweep's measures.
    "claims": 1e-3,  # These are our values in a paper's claims.
    "sensitive": 0.1,  # These are statistics of the runs that amplify rounding errors.
}
# Differences up to an absolute tolerance are rounding around zero. It has a fixed part, which is larger for
# claims, and a part that is a fraction of the largest number in the entry.
_ABSOLUTE_TOLERANCE = 1e-9
_ABSOLUTE_TOLERANCE_OF_CLAIMS = 1e-6
_FRACTION_OF_LARGEST = 1e-7

# `write_record` adds this entry. It gives the edition of the rules for verdicts (`papers/claims/`) that the
# record follows, which have nothing to do with the rules of the workflow.
RULES_KEY = "herbivory/verdicts/rules"
RULES_EDITION = "2"

# Only these measures are recorded, and only in these regimes. Elsewhere they could depend on rounding.
_RECORDED_MEASURES = ("_period", "_amplitude", "_mean")
_SETTLED_REGIMES = ["steady", "periodic"]


def record_paper(results: Path, paper: str, sensitive: list[str]) -> Record:
    """Return the entries of one paper, or none if it is not built.

    Args:
        results: The folder of the study's results.
        paper: The paper's id.
        sensitive: The runs that are sensitive to rounding. Only their mean and spread are recorded.
    """
    folder = results / "papers" / paper
    if not (folder / "verdicts.json").is_file():
        return {}

    record: Record = {}
    for name, value in read_netcdf(folder / "analysis.nc").items():
        if value.ndim == 0:
            record[f"analysis/{name}"] = _round_for_json(value)
    for path in sorted(folder.glob("runs/*.nc")):
        record |= _record_run(path, is_sensitive=path.stem in sensitive)
    for path in sorted(folder.glob("summaries/*.nc")):
        if path.stem not in sensitive:
            for measure, values in _select_settled_measures(read_netcdf(path)):
                record[f"summaries/{path.stem} {measure}"] = _round_for_json(values)
    record |= _record_claims(results, paper)
    # An entry without numbers, such as that of a claim which has none, is left out.
    return {f"{paper}/{name}": value for name, value in record.items() if value}


def _record_run(path: Path, *, is_sensitive: bool) -> Record:
    """Return an entry with statistics for each time series of a stored run."""
    record = {}
    for name, values in read_netcdf(path).items():
        if "time" not in values.dims:
            continue
        statistics = [values.mean(), values.std()]
        if is_sensitive:
            record[f"sensitive/{path.stem} {name} (mean, sd)"] = _round_for_json(statistics)
        else:
            statistics += [values.min(), values.max()]
            record[f"runs/{path.stem} {name} (mean, sd, min, max)"] = _round_for_json(statistics)
    return record


def _record_claims(results: Path, paper: str) -> Record:
    """Return two entries for each claim of a paper: its verdict, and our numbers."""
    record = {}
    for row in json.loads((results / "papers" / paper / "verdicts.json").read_bytes()):
        record[f"verdicts/{row['id']}"] = row["verdict"]
        record[f"claims/{row['id']}"] = _round_for_json(row["numbers"])
    # Readers see the table of all claims, so where it exists its verdicts are the ones that count.
    if (results / "claims.csv").is_file():
        table = pd.read_csv(results / "claims.csv", dtype=str)
        rows = table[table["paper"] == paper]
        for id, verdict in zip(rows["id"], rows["verdict"], strict=True):
            record[f"verdicts/{id}"] = verdict
    return record


def record_sweep(results: Path, sweep: str) -> Record:
    """Return an entry with statistics for each measure of a sweep, or none if it is not built."""
    path = results / "sweeps" / sweep / "summary.nc"
    if not path.is_file():
        return {}

    # A summary may be too large for the memory, so each region of its grid is reduced by itself. A subtotal
    # holds the count, the sum, the minimum and the maximum of one measure in one region.
    subtotals: dict[str, list[list[float]]] = {}
    for part in read_parts(path):
        for name, values in _select_settled_measures(part):
            known = values[np.isfinite(values)]
            subtotal = [known.size, known.sum(), known.min(initial=np.inf), known.max(initial=-np.inf)]
            subtotals.setdefault(name, []).append(subtotal)

    record = {}
    for name, rows in subtotals.items():
        counts, sums, minima, maxima = np.transpose(rows)
        count = counts.sum()
        statistics = [count]
        if count:
            statistics += [sums.sum() / count, minima.min(), maxima.max()]
        record[f"sweep {sweep}/summary/{name} (count, mean, min, max)"] = _round_for_json(statistics)
    return record


def _select_settled_measures(summary: xr.Dataset) -> Iterator[tuple[str, Any]]:
    """Yield each recorded measure with its values at all points. They are NaN where a run is unsettled."""
    is_settled = summary["regime"].isin(_SETTLED_REGIMES)
    for name in map(str, summary):
        # A measure has trailing underscores if the user's model has taken its name.
        if name.rstrip("_").endswith(_RECORDED_MEASURES):
            yield name, summary[name].where(is_settled).values.ravel()


def _round_for_json(values: Any) -> list[float | str]:
    """Return a flat list of numbers with nine digits. JSON has no NaN or infinity, so those become text."""
    numbers: list[float | str] = []
    for value in np.ravel(values).astype(float):
        if np.isfinite(value):
            numbers.append(float(f"{value:.9g}"))
        else:
            numbers.append(str(value))
    return numbers


def write_record(record: Record, path: Path) -> None:
    """Write a record as JSON with one entry on each line, so that a diff shows which entries have changed."""
    lines = []
    for name, value in ({RULES_KEY: RULES_EDITION} | record).items():
        lines.append(f"{json.dumps(name)}: {json.dumps(value, separators=(',', ':'))}")
    write_text(path, "{\n" + ",\n".join(lines) + "\n}\n")


def read_record(path: Path) -> Record:
    try:
        return dict(json.loads(path.read_bytes()))
    except (OSError, ValueError, TypeError):
        raise InputError(
            f"{path}: is missing or damaged. Restore it, or write a new one with `herbivory verify --renew`."
        ) from None


def find_differences(recorded: Mapping[str, Any], built: Mapping[str, Any]) -> list[str]:
    """Return a message for each recorded entry that `built` lacks or has otherwise. Extra ones are fine."""
    messages = []
    for name, old in recorded.items():
        new = built.get(name)
        if new is None:
            messages.append(f"{name}: is missing")
        elif isinstance(old, str) or len(old) != len(new):
            if old != new:
                messages.append(f"{name}: was {old}, is {new}")
        else:
            message = _compare_numbers(name, np.array(old, float), np.array(new, float))
            if message:
                messages.append(message)
    return messages


def _compare_numbers(name: str, old: np.ndarray, new: np.ndarray) -> str | None:
    """Return a message about the first number of an entry that is beyond its tolerance, if there is one."""
    kind = name.split("/")[1]
    relative = TOLERANCES[kind]
    absolute = _ABSOLUTE_TOLERANCE_OF_CLAIMS if kind == "claims" else _ABSOLUTE_TOLERANCE
    largest = np.abs(old[np.isfinite(old)]).max(initial=0)
    absolute += _FRACTION_OF_LARGEST * largest

    differing = np.flatnonzero(~np.isclose(new, old, rtol=relative, atol=absolute, equal_nan=True))
    if differing.size == 0:
        return None
    first = differing[0]
    if len(old) > 1:
        name = f"{name} [{first}]"
    return f"{name}: was {old[first]:.9g}, is {new[first]:.9g} (relative tolerance {relative:g})"
