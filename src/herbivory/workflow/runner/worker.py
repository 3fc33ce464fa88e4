"""A process that runs jobs, one after another. Orders come on its input and replies go to its output, as JSON lines."""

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

_STDOUT, _STDERR = 1, 2
_OBJECTS_PER_COLLECTION = 100_000  # at the usual 700, the garbage collector takes a tenth of a job
_LOGGER = logging.getLogger("herbivory")


def serve() -> None:
    replies = os.fdopen(os.dup(_STDOUT), "w", encoding="ascii")
    terminal = os.fdopen(os.dup(_STDERR), "w", encoding="utf-8")
    warner = logging.StreamHandler(terminal)
    warner.setLevel(logging.WARNING)
    warner.setFormatter(logging.Formatter("warning: %(message)s"))
    _LOGGER.setLevel(logging.INFO)
    _LOGGER.handlers = [warner, logging.StreamHandler()]
    _LOGGER.propagate = False
    logging.raiseExceptions = False  # a full disk is reported by the write that matters
    gc.set_threshold(_OBJECTS_PER_COLLECTION)

    with contextlib.suppress(KeyboardInterrupt, BrokenPipeError):
        for line in sys.stdin:
            failure = _perform(terminal, **json.loads(line))
            print(json.dumps({"failure": failure, "megabytes": _peak_megabytes()}), file=replies, flush=True)
            gc.collect()
            gc.freeze()  # what is left belongs to the libraries, and need not be searched again
    os._exit(0)  # nothing is open, and taking the libraries down would cost a second


def _perform(terminal: TextIO, job: str, files: dict[str, Any], log: str, folder: str, threads: int) -> str:
    """Why it failed, or an empty text. Everything goes to the log, and warnings to the terminal as well."""
    started = time.perf_counter()
    title = log.rpartition("logs/")[2].removesuffix(".log")
    paths = {
        name: Path(value) if isinstance(value, str) else list(map(Path, value))
        for name, value in files.items()
    }
    try:
        os.chdir(folder)
        with _output_to(Path(log)), warnings.catch_warnings(), reporting(Lines(title, terminal)):
            _LOGGER.info(f"{job} started at {time.strftime('%Y-%m-%d %H:%M:%S %z')}")
            try:
                with using_cores(threads):
                    importlib.import_module(f"herbivory.workflow.jobs.{job}").run(**paths)
            except HerbivoryError as error:
                _LOGGER.info(str(error))
                raise
            except Exception:
                traceback.print_exc()
                raise
            _LOGGER.info(f"{job} took {time.perf_counter() - started:.2f} s and {_peak_megabytes()} MB")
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


@contextlib.contextmanager
def _output_to(log: Path) -> Iterator[None]:
    """That of compiled libraries too. The log is closed afterwards, so that it can be deleted on Windows."""
    _redirect(log)
    try:
        yield
    finally:
        with contextlib.suppress(OSError):
            sys.stdout.flush()
        _redirect(Path(os.devnull))


def _redirect(path: Path) -> None:
    with path.open("wb") as file:
        os.dup2(file.fileno(), _STDOUT)
        os.dup2(file.fileno(), _STDERR)


def _peak_megabytes() -> int:
    """The most that this worker has used so far. Windows does not say."""
    if sys.platform == "win32":
        return 0
    import resource

    per_megabyte = 1_000_000 if sys.platform == "darwin" else 1000
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // per_megabyte
