"""The program of a worker: a process that runs jobs, one after another, until its input is closed.

`pool.py` starts it. Orders come on the standard input, and replies go to the standard output. While a job
runs, the standard output and error both lead to the job's log. So the worker first makes copies of the two,
through which it can still reply to the pool and warn on the user's terminal.
"""

import contextlib
import gc
import importlib
import json
import logging
import os
import sys
import time
import traceback
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any, TextIO

from herbivory.errors import HerbivoryError
from herbivory.progress import Lines, reporting
from herbivory.threads import using_cores

# The file descriptors of the standard output and the standard error.
_STDOUT = 1
_STDERR = 2
# At Python's usual threshold of 700 new objects, the garbage collector takes a tenth of a job's time.
_OBJECTS_PER_COLLECTION = 100_000
_LOGGER = logging.getLogger("herbivory")


def serve() -> None:
    """Carry out orders until the input ends, and then end the process."""
    replies = os.fdopen(os.dup(_STDOUT), "w", encoding="ascii")
    terminal = os.fdopen(os.dup(_STDERR), "w", encoding="utf-8")
    _set_up_logging(terminal)
    gc.set_threshold(_OBJECTS_PER_COLLECTION)

    with contextlib.suppress(KeyboardInterrupt, BrokenPipeError):
        for line in sys.stdin:
            failure = _carry_out(terminal, **json.loads(line))
            reply = {"failure": failure, "megabytes": _measure_peak_megabytes()}
            print(json.dumps(reply), file=replies, flush=True)
            # What survives a job belongs to the libraries, so later collections need not search it again.
            gc.collect()
            gc.freeze()
    # No file is open, and an orderly exit would spend a second on taking the libraries down.
    os._exit(0)


def _set_up_logging(terminal: TextIO) -> None:
    """Send all our messages to the log of the running job, and the warnings to the terminal as well."""
    to_terminal = logging.StreamHandler(terminal)
    to_terminal.setLevel(logging.WARNING)
    to_terminal.setFormatter(logging.Formatter("warning: %(message)s"))
    to_log = logging.StreamHandler()
    _LOGGER.setLevel(logging.INFO)
    _LOGGER.handlers = [to_terminal, to_log]
    _LOGGER.propagate = False
    # A full disk is reported when a result is written, which matters more than the log.
    logging.raiseExceptions = False


def _carry_out(terminal: TextIO, job: str, files: dict[str, Any], log: str, folder: str, threads: int) -> str:
    """Run the job of one order. Return a message for the user if it fails, and otherwise an empty text."""
    # Lines of progress are headed by the log's path within `logs/`, which names the paper or the sweep.
    title = log.rpartition("logs/")[2].removesuffix(".log")
    try:
        os.chdir(folder)
        with _output_to(Path(log)), warnings.catch_warnings(), reporting(Lines(title, terminal)):
            _run_and_log(job, files, threads)
    except HerbivoryError as error:
        return str(error)
    except OSError as error:
        return f"{error}. Check the free disk space and the permissions, then run the same command again."
    except MemoryError:
        return "the job ran out of memory. Use fewer --cores, or fewer cells or samples."
    except KeyboardInterrupt:
        return "interrupted. Run the same command again to go on."
    except Exception as error:
        return f"{error!r}. This is a fault in herbivory; {log} has the details."
    return ""


def _run_and_log(job: str, files: dict[str, Any], threads: int) -> None:
    """Call the job's function `run`, and log its start and either its cost or its error."""
    started = time.perf_counter()
    arguments: dict[str, Path | list[Path]] = {}
    for name, value in files.items():
        if isinstance(value, str):
            arguments[name] = Path(value)
        else:
            arguments[name] = [Path(path) for path in value]

    _LOGGER.info(f"{job} started at {time.strftime('%Y-%m-%d %H:%M:%S %z')}")
    try:
        with using_cores(threads):
            importlib.import_module(f"herbivory.workflow.jobs.{job}").run(**arguments)
    except HerbivoryError as error:
        _LOGGER.info(str(error))
        raise
    except Exception:
        traceback.print_exc()
        raise
    _LOGGER.info(f"{job} took {time.perf_counter() - started:.2f} s and {_measure_peak_megabytes()} MB")


@contextlib.contextmanager
def _output_to(log: Path) -> Iterator[None]:
    """Send all output of this process to a log for the time of the block, even that of compiled libraries."""
    _redirect_output(log)
    try:
        yield
    finally:
        with contextlib.suppress(OSError):
            sys.stdout.flush()
        # This closes the log, which on Windows could not otherwise be deleted.
        _redirect_output(Path(os.devnull))


def _redirect_output(path: Path) -> None:
    with path.open("wb") as file:
        os.dup2(file.fileno(), _STDOUT)
        os.dup2(file.fileno(), _STDERR)


def _measure_peak_megabytes() -> int:
    """Return the most memory that this worker has used so far, or 0 on Windows, which does not tell."""
    if sys.platform == "win32":
        return 0
    import resource

    # macOS counts in bytes, and Linux in kilobytes.
    per_megabyte = 1_000_000 if sys.platform == "darwin" else 1000
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // per_megabyte
