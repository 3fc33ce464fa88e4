"""The plan: what there is to build, and a ticket for each job with just its slice of the config.

Tickets are rewritten only when their text changes, so content decides what reruns, never a file's time.
The plan is cached, and this module imports little, so that a run with nothing to do stays quick.
"""

import contextlib
import json
import os
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from herbivory.errors import HerbivoryError
from herbivory.files.atomic import write_if_changed
from herbivory.files.digest import checksum, digest
from herbivory.files.project import PACKAGE
from herbivory.files.truncation import is_truncated

RESULTS = Path("results")
WORK = RESULTS / ".work"
Plan = dict[str, Any]


def load_plan(overrides: Mapping[str, Any]) -> Plan:
    """Check all config, and write the tickets. Bad input ends the program before any job starts."""
    try:
        plan = _cached(overrides) or _fresh(overrides)
        for path, ticket in plan["tickets"].items():
            write_if_changed(WORK / path, ticket)
    except HerbivoryError as error:
        print(f"error: {error}", file=sys.stderr)
        raise SystemExit(error.exit_status) from None
    for path in map(Path, plan["netcdf"]):
        if is_truncated(path):
            print(f"{path} is cut short, so it is removed and will be built again.", file=sys.stderr)
            path.unlink()
    return plan


def ticket(data: Any) -> str:
    return json.dumps(data, ensure_ascii=False) + "\n"


def read_ticket(path: Path) -> Any:
    return json.loads(path.read_bytes())


def _cached(overrides: Mapping[str, Any]) -> Plan | None:
    with contextlib.suppress(OSError, ValueError, KeyError):
        plan = read_ticket(WORK / "plan.json")
        if plan["key"] == _key(overrides, plan["read"]):
            return dict(plan)
    return None


def _fresh(overrides: Mapping[str, Any]) -> Plan:
    from herbivory.workflow.planning import make_plan

    plan = make_plan(overrides)
    plan["key"] = _key(overrides, plan["read"])
    write_if_changed(WORK / "plan.json", ticket(plan))
    return plan


def _key(overrides: Mapping[str, Any], read: list[str]) -> str:
    """Of all that the plan depends on. `read` lists the files that the config points to."""
    own = [path for path in PACKAGE.rglob("*.*") if path.suffix != ".pyc"]
    files = [*own, *Path("config").glob("*"), *Path("config").glob("*/*"), *map(Path, read)]
    sums = {
        str(path): checksum(path) for path in sorted(files) if os.access(path, os.R_OK) and path.is_file()
    }
    installed = sorted(path.name for folder in sys.path for path in Path(folder).glob("*.dist-info"))
    return digest([json.dumps(overrides, sort_keys=True, default=str), sums, installed, sys.version])
