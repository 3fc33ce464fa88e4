"""The plan, from the last build if nothing has changed. This module imports little, so that such a start is quick."""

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
from herbivory.workflow.tasks import read_json


def current_plan(request: Request) -> Plan:
    """Raises InputError if any config is wrong."""
    with contextlib.suppress(OSError, ValueError, KeyError):
        plan = dict(read_json(request.work / "plan.json"))
        if plan["key"] == _key(request, plan["read"]):
            return plan
    with without_garbage_collection():
        from herbivory.workflow.plan.make import make_plan

        plan = make_plan(request)
    return plan | {"key": _key(request, plan["read"])}


def announce(plan: Plan) -> None:
    for notice in plan["notices"]:
        print(f"warning: {notice}", file=sys.stderr)


def changed_tasks(plan: Plan, request: Request) -> list[str]:
    """Those that are missing from the work folder, or have another text there."""
    return [name for name, text in plan["tasks"].items() if not has_text(request.work / name, text)]


def truncated_results(plan: Plan, request: Request) -> list[str]:
    return [path for path in plan["netcdf"] if is_truncated(request.on_disk(path))]


def _key(request: Request, read: list[str]) -> str:
    """Of all that the plan depends on. `read` lists the files that the config points to."""
    own = [path for path in PACKAGE.rglob("*.*") if path.suffix != ".pyc"]
    files = [*own, *request.config.glob("*"), *request.config.glob("*/*"), *map(Path, read)]
    sums = {
        str(path): checksum(path) for path in sorted(files) if os.access(path, os.R_OK) and path.is_file()
    }
    installed = sorted(path.name for folder in sys.path for path in Path(folder).glob("*.dist-info"))
    asked = json.dumps([request.overrides, request.study, request.rules], sort_keys=True, default=str)
    return digest([asked, sums, installed, sys.version])
