"""Hand a rule's job to an idle worker process, or to a new one if all are busy.

Snakemake calls `run_job` from one thread for each running job. So there are never more workers than jobs that
run at the same time, and Snakemake's `--cores` limits both. The workers run `worker.py`.
"""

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
from herbivory.threads import SINGLE_THREADED_LIBRARIES
from herbivory.workflow.receipts import leaving_receipt

# Without these, glibc hands the memory of each large array back to the system, which must clear it for the
# next.
_KEEP_FREED_MEMORY = {"MALLOC_MMAP_THRESHOLD_": str(32 * 2**20), "MALLOC_TRIM_THRESHOLD_": str(128 * 2**20)}
# A worker that has used this much memory is stopped after its job, and so gives the memory back.
_MOST_MEGABYTES = 1000
# A worker takes its import path from its arguments. So it runs the very package that made the plan, however
# that got onto the path.
_WORKER_PROGRAM = (
    "import sys; sys.path[:] = sys.argv[1:]; from herbivory.workflow.runner.worker import serve; serve()"
)

Worker = subprocess.Popen[str]
# The worker that finished last is taken first, as it is the likeliest to have the libraries loaded.
_idle_workers: queue.LifoQueue[Worker] = queue.LifoQueue()


def run_job(job: str, input: Any, output: Any, log: Any, threads: int = 1) -> None:
    """Call the function `run` of `workflow/jobs/<job>.py` in a worker, and wait until it returns.

    Args:
        job: The name of the job.
        input: The rule's inputs. Each named one becomes an argument of `run`, as a path or a list of paths.
        output: The rule's outputs, which are passed in the same way.
        log: The rule's log files. All that the job prints goes to the first.
        threads: The number of threads that the job may use.

    Raises:
        WorkflowError: If the job fails or is killed.
    """
    from snakemake.exceptions import WorkflowError

    files: dict[str, str | list[str]] = {}
    for name, value in (*input.items(), *output.items()):
        if isinstance(value, str):
            files[name] = str(value)
        else:
            files[name] = [str(path) for path in value]
    order = {"job": job, "files": files, "log": str(log[0]), "folder": str(Path.cwd()), "threads": threads}

    try:
        with leaving_receipt([Path(path) for path in input], [Path(path) for path in output]):
            _have_carried_out(order)
    except OSError as error:
        raise WorkflowError(str(error)) from None


def _have_carried_out(order: dict[str, Any]) -> None:
    """Give an order to a worker, and raise a WorkflowError if its job does not succeed."""
    from snakemake.exceptions import WorkflowError

    worker = _take_worker()
    reply = _send_order(worker, order)
    if reply is None:
        _stop_worker(worker)
        raise WorkflowError(
            "the job was killed, perhaps for lack of memory or disk. Run the same command again."
        )
    if reply["megabytes"] < _MOST_MEGABYTES:
        _idle_workers.put(worker)
    else:
        _stop_worker(worker)
    if reply["failure"]:
        raise WorkflowError(reply["failure"])


def _take_worker() -> Worker:
    """Return an idle worker that is still alive, or else a new one."""
    while True:
        try:
            worker = _idle_workers.get_nowait()
        except queue.Empty:
            return _start_worker()
        if worker.poll() is None:
            return worker
        _stop_worker(worker)


def _start_worker() -> Worker:
    return subprocess.Popen(
        [sys.executable, "-c", _WORKER_PROGRAM, *_choose_import_path()],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        # The user's environment may change the settings for memory, but not those for threads.
        env=_KEEP_FREED_MEMORY | os.environ | SINGLE_THREADED_LIBRARIES,
        encoding="ascii",
    )


def _choose_import_path() -> list[str]:
    """Return this process's import path without the folders of the workflow, which Snakemake adds to it.

    Otherwise a user's file there, such as `random.py`, would hide the module of that name.
    """
    folders = [Path(entry).absolute() for entry in sys.path]
    return [str(folder) for folder in folders if folder == PACKAGE.parent or not _is_workflow_folder(folder)]


def _is_workflow_folder(folder: Path) -> bool:
    return folder == Path.cwd() or (folder / "Snakefile").is_file() or any(folder.glob("*.smk"))


def _send_order(worker: Worker, order: dict[str, Any]) -> dict[str, Any] | None:
    """Send an order and return the worker's reply, or None if the worker dies before it replies."""
    assert worker.stdin and worker.stdout
    try:
        print(json.dumps(order), file=worker.stdin, flush=True)
        return dict(json.loads(worker.stdout.readline()))
    except (OSError, ValueError):
        return None


def _stop_worker(worker: Worker) -> None:
    """Close a worker's input, at which it ends, and wait for that."""
    with contextlib.suppress(OSError):
        worker.communicate()


@atexit.register
def _stop_idle_workers() -> None:
    while not _idle_workers.empty():
        _stop_worker(_idle_workers.get())
