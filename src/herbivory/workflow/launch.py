"""Run a step of the workflow in a process of its own.

Importing the libraries takes longer than most steps. So one server imports them, and forks for each job.
"""

import importlib
import logging
import multiprocessing
import os
import sys
import time
import traceback
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

from herbivory.errors import HerbivoryError

_DRAWING = ("plot", "plot_sweep", "report", "tabulate", "provenance", "archive")


def launch(step: str, input: Any, output: Any, log: Any) -> None:
    """Call `run` in workflow/steps/<step>.py with a rule's named inputs and outputs, as paths."""
    from snakemake.exceptions import WorkflowError

    files = {
        name: Path(value) if isinstance(value, str) else [Path(each) for each in value]
        for name, value in (*input.items(), *output.items())
    }
    context: Any = multiprocessing.get_context("spawn" if sys.platform == "win32" else "forkserver")
    # Only the first job's list counts. If that job draws, no simulation is likely to follow.
    context.set_forkserver_preload(
        [f"herbivory.workflow.warm.{'drawing' if step in _DRAWING else 'computing'}"]
    )
    answer, reply = context.Pipe(duplex=False)
    job = context.Process(target=_perform, args=(step, files, Path(log[0]), reply))
    job.start()
    reply.close()
    with answer:
        try:
            failure = answer.recv()
        except EOFError:
            failure = "the job was killed, perhaps for lack of memory or disk. Run the same command again."
    job.join()
    if failure:
        raise WorkflowError(failure)


def _perform(step: str, files: dict[str, Any], log: Path, reply: Connection) -> None:
    """Everything goes to the log, and warnings to the terminal as well."""
    started, failure = time.perf_counter(), ""
    try:
        terminal = logging.StreamHandler(os.fdopen(os.dup(2), "w", encoding="utf-8"))
        terminal.setLevel(logging.WARNING)
        with log.open("wb") as file:
            os.dup2(file.fileno(), 1)
            os.dup2(file.fileno(), 2)
        logger = logging.getLogger("herbivory")
        logger.setLevel(logging.INFO)
        logger.handlers, logger.propagate = [terminal, logging.StreamHandler()], False
        logging.raiseExceptions = False  # a full disk is reported by the write that matters
        logger.info(f"{step} started at {time.strftime('%Y-%m-%d %H:%M:%S %z')}")
        importlib.import_module(f"herbivory.workflow.steps.{step}").run(**files)
        logger.info(f"{step} took {time.perf_counter() - started:.2f} s and {_peak_megabytes()} MB")
    except HerbivoryError as error:
        failure = str(error)
        logging.getLogger("herbivory").info(failure)
    except OSError as error:
        failure = f"{error}. Check the free disk space and the permissions, then run the same command again."
    except KeyboardInterrupt:
        failure = "interrupted. Run the same command again to go on."
    except Exception as error:
        failure = f"{error!r}. This is a fault in herbivory; {log} has the details."
        traceback.print_exc()
    reply.send(failure)


def _peak_megabytes() -> int:
    if sys.platform == "win32":
        return 0
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // (
        1_000_000 if sys.platform == "darwin" else 1000
    )
