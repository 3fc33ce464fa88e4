"""Where tasks are kept, and how they are read and written.

A task is a small JSON file with one job's slice of the config, or with the fingerprint of the job's code.
Tasks are the only sources on which computing rules depend, and one is written only when its text changes.
So content decides what reruns, never the time of a config file. `plan/` draws them up, and `jobs/` reads
them.
"""

import json
from pathlib import Path
from typing import Any

# These are spelt as in the rules. Another workflow may include ours with Snakemake's directive `module`, and
# the `prefix` that it gives there then comes before them.
RESULTS = "results"
WORK = f"{RESULTS}/.work"  # This work folder holds the tasks and the intermediate results.


def json_text(data: Any) -> str:
    """Return the text of a JSON file with this data. The same data always gives the same text."""
    return json.dumps(data, ensure_ascii=False) + "\n"


def read_json(path: Path) -> Any:
    return json.loads(path.read_bytes())
