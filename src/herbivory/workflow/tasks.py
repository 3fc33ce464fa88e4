"""A task is a small JSON file with one job's slice of the config, or a digest of the code that the job runs.

Tasks are the only sources on which computing rules depend, and one is written only when its text changes.
So content decides what reruns, never the time of a config file.
"""

import json
from pathlib import Path
from typing import Any

RESULTS = "results"  # as the rules spell it; a module's prefix comes before it
WORK = f"{RESULTS}/.work"


def json_text(data: Any) -> str:
    return json.dumps(data, ensure_ascii=False) + "\n"


def read_json(path: Path) -> Any:
    return json.loads(path.read_bytes())
