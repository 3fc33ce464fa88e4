"""Declare the commands and their options. The docstring of a command is its text in `--help`.

Each command imports the module that does its work only when it runs, so that `--help` is quick.
"""

import io
import logging
import os
import sys
import warnings
from pathlib import Path
from typing import Any

import click

from herbivory.errors import HerbivoryError
from herbivory.threads import SINGLE_THREADED_LIBRARIES
from herbivory.version import __version__

_PATH = click.Path(path_type=Path)
_FOLDER = click.Path(exists=True, file_okay=False, path_type=Path)


def _print_warning(message: Warning | str, *details: Any, **named_details: Any) -> None:
    """Print a Python warning without the file and the line of our source that Python would add."""
    click.echo(f"warning: {message}", err=True)


def _print_any_character() -> None:
    """Write UTF-8 into pipes and files. On Windows they would get a code page that lacks letters such as τ."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper) and not stream.isatty():
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")


class _Commands(click.Group):
    """A group of commands that prints our errors and warnings as plain lines, with no traceback."""

    def invoke(self, ctx: click.Context) -> Any:
        os.environ.update(SINGLE_THREADED_LIBRARIES)
        _print_any_character()
        logging.basicConfig(format="warning: %(message)s")
        try:
            with warnings.catch_warnings():
                warnings.showwarning = _print_warning
                return super().invoke(ctx)
        except HerbivoryError as error:
            for message in error.messages:
                click.echo(f"error: {message}", err=True)
            sys.exit(error.exit_status)


@click.group(
    cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100}
)
@click.version_option(__version__, "-V", "--version", prog_name="herbivory")
def main() -> None:
    """Simulate and analyse models with delay and movement.

    To rebuild the five papers, run `snakemake --cores N` in a folder made by `herbivory init`.

    Exit status: 0 for success, 1 for a failed run or check, 2 for bad input.
    """


@main.command()
@click.argument("folder", type=_PATH)
@click.option("--empty", is_flag=True, help="Leave out our five papers.")
def init(folder: Path, empty: bool) -> None:
    """Write a ready workflow into FOLDER. Files that exist are left as they are."""
    from herbivory.cli.init import write_workflow

    write_workflow(folder, empty=empty)


@main.group()
def new() -> None:
    """Write a starting file into the current workflow folder."""


@new.command()
@click.argument("id")
@click.option("--model", metavar="NAME", help="A model that exists. By default it is config/models/ID.yaml.")
def paper(id: str, model: str | None) -> None:
    """Write a commented config/papers/ID.yaml that builds as it stands, and a model file if there is none.

    \b
    Example:
      herbivory new paper smith2020
    """
    from herbivory.cli.new import write_paper

    write_paper(id, model)


@main.command(context_settings={"ignore_unknown_options": True})
@click.option("-c", "--cores", default="all", show_default=True, metavar="N", help="How many cores to use.")
@click.argument("arguments", nargs=-1, type=click.UNPROCESSED)
def build(cores: str, arguments: tuple[str, ...]) -> None:
    """Run Snakemake in the current folder, showing only progress, warnings and where the report is.

    ARGUMENTS, such as targets, go to Snakemake. Its own output goes to results/logs/build.log.
    """
    from herbivory.cli.build import build

    build(cores, arguments)


@main.command()
@click.argument("folder", type=_FOLDER, default=".")
def upgrade(folder: Path) -> None:
    """Replace the copies of our files in a workflow FOLDER by those of this release.

    Files that you have edited are kept, and named. Your edits to our papers and to the record are carried
    over.
    """
    from herbivory.cli.upgrade import upgrade_workflow

    upgrade_workflow(folder)


@main.command()
@click.argument("folder", type=_FOLDER, default=".")
@click.option(
    "--days",
    type=click.FloatRange(0),
    default=30,
    show_default=True,
    help="Keep the compiled code that was used within so many days.",
)
def clean(folder: Path, days: float) -> None:
    """Remove the chunks that no sweep in FOLDER needs, and compiled code that is no longer used.

    No result is removed.
    """
    from herbivory.cli.clean import clean_up

    clean_up(folder, days)


@main.command()
@click.argument("file", type=_PATH)
@click.option("-o", "--output", metavar="DIR", type=_PATH, required=True, help="The folder for the results.")
@click.option(
    "--cores",
    default=1,
    type=click.IntRange(1),
    show_default=True,
    help="The number of threads among which the points or cells are divided.",
)
def run(file: Path, output: Path, cores: int) -> None:
    """Run a sweep FILE outside the workflow, and write its summary and figure.

    Points that fail are marked in the summary. The exit status is 1 only if all of them do.

    \b
    Example:
      herbivory run config/examples/sweeps/outbreak_map.yaml -o map
    """
    from herbivory.cli.run import run_sweep
    from herbivory.threads import using_cores

    with using_cores(cores):
        run_sweep(file, output)


@main.command()
@click.argument("model")
@click.option(
    "--set", "settings", metavar="NAME=VALUE", multiple=True, help="Change a parameter. Repeatable."
)
@click.option(
    "--vary",
    "ranges",
    metavar="NAME=LOW:HIGH",
    multiple=True,
    help="Where to seek onsets. By default, around the delay.",
)
@click.option(
    "--near", metavar="NAME=VALUE", multiple=True, help="Pick the equilibrium for onsets. Repeatable."
)
@click.option(
    "--wavenumber",
    default="0",
    metavar="K",
    help="The wavenumber of the perturbation. By default it is uniform.",
)
@click.option("--length", metavar="L", help="Judge all the waves and patterns that this domain admits.")
@click.option(
    "--boundary",
    metavar="KIND[,KIND]",
    default="zero-flux",
    show_default=True,
    help="The ends of that domain: zero-flux, zero-gradient, periodic or fixed. Two are the left and right.",
)
@click.option(
    "--cells",
    default=40,
    show_default=True,
    help="The cells of that domain. They limit the list of waves if ever shorter ones grow.",
)
@click.option(
    "--branches",
    "csv",
    metavar="FILE",
    type=_PATH,
    help="Write the branches over --vary as CSV; with --vary twice, the curves of folds and Hopf points.",
)
@click.option(
    "--json", "json_path", metavar="FILE", type=_PATH, help="Write the results as JSON; - prints them."
)
@click.option(
    "--plot", metavar="FILE", type=_PATH, help="Draw the roots and the growth rate, as .png or .pdf."
)
def stability(**options: Any) -> None:
    """Print the equilibria, leading roots, onsets and Hopf points of MODEL.

    MODEL is a built-in id, a name in config/models, or a path.

    \b
    Example:
      herbivory stability sun2014 --set m=0.012 --vary tau=0:10 --plot roots.png
    """
    from herbivory.cli.stability import report_stability

    report_stability(**options)


@main.command()
@click.argument("path", type=click.Path(exists=True, path_type=Path), default=".")
@click.option("--renew", is_flag=True, help="Make this build the record, in config/record.json.")
def verify(path: Path, renew: bool) -> None:
    """Check a build against its record, or an archive against its checksums.

    PATH is a workflow folder, by default the current one, or an archive.
    """
    from herbivory.cli.verify import verify_archive, verify_build

    if path.is_file():
        if renew:
            raise click.UsageError("--renew is for a workflow folder, not an archive.")
        problems = verify_archive(path)
    else:
        problems = verify_build(path, renew=renew)
    for problem in problems:
        click.echo(problem)
    if problems:
        checks = "check" if len(problems) == 1 else "checks"
        raise HerbivoryError(f"{path}: failed {len(problems)} {checks}.")


@main.command("compile")
def compile_solvers() -> None:
    """Compile the solvers that all models share, so that no first run waits for them."""
    from herbivory.cli.compile import compile_shared

    compile_shared()


@main.command()
@click.argument("figure", type=click.Path(exists=True, dir_okay=False, path_type=Path))
def provenance(figure: Path) -> None:
    """Print, as JSON, the data, set-up, seed and software behind a FIGURE (.png or .pdf)."""
    from herbivory.cli.provenance import print_provenance

    print_provenance(figure)


@main.command()
@click.argument("folder", type=_PATH)
def schemas(folder: Path) -> None:
    """Write the JSON schemas of the config files into FOLDER, for editors."""
    from herbivory.cli.schemas import write_schemas

    write_schemas(folder)
