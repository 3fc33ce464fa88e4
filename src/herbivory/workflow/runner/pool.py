"""Hand a rule's job to an idle worker, or to a new one. There are never more workers than jobs at one time."""

import atexit
import contextlib
import json
import os
import queue
import subprocess
import sys
from pathlib import Path
from typing import Any

from herbivory.io.project import PACKAGE

# Only our own threads use the cores of a job.
_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
# Otherwise glibc hands the memory of each large array back to the system, which must clear it for the next.
_KEEP_MEMORY = {"MALLOC_MMAP_THRESHOLD_": str(32 * 2**20), "MALLOC_TRIM_THRESHOLD_": str(128 * 2**20)}
_RETIRING_MEGABYTES = 1000  # a worker that has used more ends, and so gives the memory back
_KILLED = "the job was killed, perhaps for lack of memory or disk. Run the same command again."
# The worker runs the very package that made the plan, however that got onto the path.
_START = "import sys; sys.path[:] = sys.argv[1:]; from herbivory.workflow.runner.worker import serve; serve()"

Worker = subprocess.Popen[str]
_idle: queue.LifoQueue[Worker] = queue.LifoQueue()


def run_job(job: str, input: Any, output: Any, log: Any, threads: int = 1) -> None:
    """Call `run` in workflow/jobs/<job>.py with a rule's named inputs and outputs, as paths."""
    from snakemake.exceptions import WorkflowError

    files = {
        name: str(value) if isinstance(value, str) else list(map(str, value))
        for name, value in (*input.items(), *output.items())
    }
    order = {"job": job, "files": files, "log": str(log[0]), "folder": str(Path.cwd()), "threads": threads}
    worker = _take_worker()
    reply = _ask(worker, order)
    if reply and reply["megabytes"] < _RETIRING_MEGABYTES:
        _idle.put(worker)
    else:
        _dismiss(worker)
    if failure := reply["failure"] if reply else _KILLED:
        raise WorkflowError(failure)


def _take_worker() -> Worker:
    with contextlib.suppress(queue.Empty):
        while (worker := _idle.get_nowait()).poll() is not None:
            _dismiss(worker)
        return worker
    return subprocess.Popen(
        [sys.executable, "-c", _START, *_import_path()],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=_KEEP_MEMORY | os.environ | _ONE_THREAD,
        encoding="ascii",
    )


def _import_path() -> list[str]:
    """Without the folders of the workflow, which Snakemake adds: a user's `random.py` there must hide nothing."""
    folders = [Path(entry).absolute() for entry in sys.path]
    return [str(folder) for folder in folders if folder == PACKAGE.parent or not _is_workflows(folder)]


def _is_workflows(folder: Path) -> bool:
    return folder == Path.cwd() or (folder / "Snakefile").is_file() or any(folder.glob("*.smk"))


def _ask(worker: Worker, order: dict[str, Any]) -> dict[str, Any] | None:
    """None if the worker died."""
    assert worker.stdin and worker.stdout
    try:
        print(json.dumps(order), file=worker.stdin, flush=True)
        return dict(json.loads(worker.stdout.readline()))
    except (OSError, ValueError):
        return None


def _dismiss(worker: Worker) -> None:
    """It ends when its input does."""
    with contextlib.suppress(OSError):
        worker.communicate()


@atexit.register
def _dismiss_all() -> None:
    while not _idle.empty():
        _dismiss(_idle.get())
