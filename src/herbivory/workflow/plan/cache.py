"""Reuse the plan of the last build if nothing has changed, and compare a plan with what is on disk.

Making a plan imports the numerical libraries and checks every model. So the job `write_tasks` keeps the plan
in the work folder, with a digest of all that it depends on. While that digest holds, `make.py` is not even
imported. This module must itself import little, for the same reason.
"""

import contextlib
import json
import os
import sys
from pathlib import Path

from herbivory.garbage import without_garbage_collection
from herbivory.io.atomic import has_text
from herbivory.io.digest import checksum, digest
from herbivory.io.project import PACKAGE
from herbivory.io.truncation import is_truncated
from herbivory.workflow.plan.request import Plan, Request
from herbivory.workflow.tasks import RESULTS, read_json


def current_plan(request: Request) -> Plan:
    """Return the stored plan if it is still valid, and otherwise a new one.

    Raises:
        InputError: If any config is wrong.
    """
    # A stored plan that is missing or damaged is simply made again.
    with contextlib.suppress(OSError, ValueError, KeyError):
        plan = dict(read_json(request.work / "plan.json"))
        if plan["key"] == _digest_sources(request, plan["read"]):
            return plan
    with without_garbage_collection():
        from herbivory.workflow.plan.make import make_plan

        plan = make_plan(request)
    return plan | {"key": _digest_sources(request, plan["read"])}


def print_notices(plan: Plan) -> None:
    """Print the plan's warnings about files in the config that are not used."""
    for notice in plan["notices"]:
        print(f"warning: {notice}", file=sys.stderr)


def find_changed_tasks(plan: Plan, request: Request) -> list[str]:
    """Return the names of the tasks that are missing from the work folder, or have another text there."""
    return [name for name, text in plan["tasks"].items() if not has_text(request.work / name, text)]


def find_truncated_results(plan: Plan, request: Request) -> list[str]:
    """Return the NetCDF results that are cut short. Snakemake would take them for finished."""
    return [path for path in plan["netcdf"] if is_truncated(request.on_disk(path))]


def list_results(plan: Plan) -> list[str]:
    """Return the results of the plan's papers and sweeps, by their paths within the folder of results."""
    paths = list(plan["netcdf"])
    for part in (*plan["papers"].values(), *plan["sweeps"].values()):
        paths += [*part["targets"], *part["animations"], *part.get("examples", [])]
    if plan["papers"]:
        paths.append(f"{RESULTS}/claims.csv")
    return [path.removeprefix(f"{RESULTS}/") for path in dict.fromkeys(paths)]


def _digest_sources(request: Request, files_read: list[str]) -> str:
    """Digest all that a plan depends on: the request, our package, the config and the environment.

    Args:
        request: What the command asks for.
        files_read: The files that the config points to, which may lie outside the config folder.
    """
    files = [path for path in PACKAGE.rglob("*.*") if path.suffix != ".pyc"]
    files += request.config.glob("*")
    files += request.config.glob("*/*")
    files += map(Path, files_read)
    checksums = {}
    for path in sorted(files):
        if os.access(path, os.R_OK) and path.is_file():
            checksums[str(path)] = checksum(path)

    # The name of such a folder holds the version of its package.
    installed = sorted(path.name for folder in sys.path for path in Path(folder).glob("*.dist-info"))
    asked = json.dumps([request.overrides, request.study, request.rules], sort_keys=True, default=str)
    return digest([asked, checksums, installed, sys.version])
