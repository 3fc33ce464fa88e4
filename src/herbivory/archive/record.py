"""A small record of a build's values and verdicts, against which another machine's build is compared."""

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

TOLERANCES = {
    "analysis": 1e-6,
    "runs": 1e-4,
    "summaries": 1e-4,
    "summary": 1e-4,
    "claims": 1e-3,
    "sensitive": 0.1,
}
_FLOORS = {"claims": 1e-6}  # differences this small are rounding around zero
RULES_KEY, RULES = "herbivory/verdicts/rules", "2"  # the edition of the rules that the verdicts follow
Record = dict[str, Any]  # by "<paper or sweep>/<kind of tolerance>/<name>": a text, or a list of numbers


def record_paper(results: Path, paper: str, sensitive: list[str]) -> Record:
    """Runs that are `sensitive` to rounding are recorded by their mean and spread alone."""
    folder = results / "papers" / paper
    if not (folder / "verdicts.json").is_file():
        return {}
    analysis = read_netcdf(folder / "analysis.nc")
    record: Record = {
        f"analysis/{name}": _numbers(value) for name, value in analysis.items() if not value.ndim
    }
    for path in sorted(folder.glob("runs/*.nc")):
        for name, values in read_netcdf(path).items():
            if "time" in values.dims and path.stem in sensitive:
                record[f"sensitive/{path.stem} {name} (mean, sd)"] = _numbers([values.mean(), values.std()])
            elif "time" in values.dims:
                statistics = [values.mean(), values.std(), values.min(), values.max()]
                record[f"runs/{path.stem} {name} (mean, sd, min, max)"] = _numbers(statistics)
    for path in (path for path in sorted(folder.glob("summaries/*.nc")) if path.stem not in sensitive):
        for name, values in _settled_measures(read_netcdf(path)):
            record[f"summaries/{path.stem} {name}"] = _numbers(values)
    for row in json.loads((folder / "verdicts.json").read_bytes()):
        record |= {f"verdicts/{row['id']}": row["verdict"], f"claims/{row['id']}": _numbers(row["numbers"])}
    if (results / "claims.csv").is_file():  # what readers see
        table = pd.read_csv(results / "claims.csv", dtype=str).query("paper == @paper")
        record |= {
            f"verdicts/{id}": verdict for id, verdict in zip(table["id"], table["verdict"], strict=True)
        }
    return {f"{paper}/{name}": value for name, value in record.items() if value}


def record_sweep(results: Path, sweep: str) -> Record:
    path, record = results / "sweeps" / sweep / "summary.nc", {}
    tallies: dict[str, list[list[float]]] = {}
    for part in read_parts(path) if path.is_file() else ():
        for name, values in _settled_measures(part):
            known = values[np.isfinite(values)]
            tally = [known.size, known.sum(), known.min(initial=np.inf), known.max(initial=-np.inf)]
            tallies.setdefault(name, []).append(tally)
    for name, rows in tallies.items():
        counts, sums, lows, highs = np.transpose(rows)
        count = counts.sum()
        statistics = [count, sums.sum() / count, lows.min(), highs.max()] if count else [0]
        record[f"sweep {sweep}/summary/{name} (count, mean, min, max)"] = _numbers(statistics)
    return record


def write_record(record: Record, path: Path) -> None:
    entries = {RULES_KEY: RULES} | record
    lines = [
        f"{json.dumps(name)}: {json.dumps(value, separators=(',', ':'))}" for name, value in entries.items()
    ]
    write_text(path, "{\n" + ",\n".join(lines) + "\n}\n")


def read_record(path: Path) -> Record:
    try:
        return dict(json.loads(path.read_bytes()))
    except (OSError, ValueError, TypeError):
        raise InputError(
            f"{path}: is missing or damaged. Restore it, or write a new one with `herbivory verify --renew`."
        ) from None


def differences(recorded: Mapping[str, Any], built: Mapping[str, Any]) -> Iterator[str]:
    for name, old in recorded.items():
        new, kind = built.get(name), name.split("/")[1]
        if new is None:
            yield f"{name}: is missing"
        elif isinstance(old, str) or len(old) != len(new):
            yield from [f"{name}: was {old}, is {new}"] * (old != new)
        else:
            was, now = np.array(old, float), np.array(new, float)
            floor = _FLOORS.get(kind, 1e-9) + 1e-7 * np.abs(was[np.isfinite(was)]).max(initial=0)
            for i in np.flatnonzero(~np.isclose(now, was, TOLERANCES[kind], floor, equal_nan=True))[:1]:
                place = f" [{i}]" * (len(old) > 1)
                yield f"{name}{place}: was {was[i]:.9g}, is {now[i]:.9g} (relative tolerance {TOLERANCES[kind]:g})"


def _settled_measures(summary: xr.Dataset) -> Iterator[tuple[str, Any]]:
    settled = summary["regime"].isin(["steady", "periodic"])
    for name in map(str, summary):
        if name.rstrip("_").endswith(("_period", "_amplitude", "_mean")):
            yield name, summary[name].where(settled).values.ravel()


def _numbers(values: Any) -> list[float | str]:
    """JSON has no NaN or infinity, so those are text."""
    return [
        float(f"{value:.9g}") if np.isfinite(value) else str(value)
        for value in np.ravel(values).astype(float)
    ]
