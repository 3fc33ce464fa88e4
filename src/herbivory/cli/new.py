"""The command `herbivory new paper`: start a paper of the user's own from the files in `templates/`."""

import re
import string
from pathlib import Path

import click

from herbivory.errors import InputError
from herbivory.io.atomic import write_text
from herbivory.io.text import read_text
from herbivory.model.load import BUILTIN, find_model, read_model, yaml_files
from herbivory.workflow.plan.paper import check_paper_id
from herbivory.workflow.plan.request import Request
from herbivory.workflow.plan.settings import read_settings

_TEMPLATES = Path(__file__).parent / "templates"
# The key `papers` of config.yaml, where its list stands on one line.
_LIST_OF_PAPERS = re.compile(r"^papers: *\[(?P<ids>[^\]#\n]*)\]", re.MULTILINE)


def write_paper(id: str, model_name: str | None) -> None:
    """Write a paper file that builds as it stands into the study in the current folder.

    Args:
        id: The paper's id, which becomes the name of its file.
        model_name: The model that it uses. By default it is named `id`, and is written if it is missing.
    """
    request = Request()
    config = request.config
    if not config.is_dir():
        raise InputError(
            "there is no config folder here. Go to a workflow folder, or make one with `herbivory init`."
        )
    path = config / "papers" / f"{id}.yaml"
    check_paper_id(id, path)
    for other in yaml_files(path.parent):
        if other.stem.lower() == id.lower():
            raise InputError(f"{other}: exists already. Edit it, or choose another name.")
    # The settings are read before anything is written, since they may hold a mistake.
    settings, _ = read_settings(request)

    if model_name is None:
        _write_model_if_missing(id, config / "models")
    model_name = model_name or id
    model = read_model(find_model(model_name, beside=path.parent))
    text = string.Template(read_text(_TEMPLATES / "paper.yaml")).substitute(
        id=id,
        model=model_name,
        variable=model.variables[0],
        parameter=next(iter(model.parameters), "tau"),
    )
    write_text(path, text)
    click.echo(f"Wrote {path}.")

    if settings.papers is not None and id not in settings.papers:
        _add_to_list_of_papers(id, config / "config.yaml")
    click.echo("Next: snakemake --cores 2, and open results/report.html")


def _write_model_if_missing(name: str, folder: Path) -> None:
    """Write a model file into `folder`, unless a model of this name is there or is built in."""
    existing = [path.stem for path in (*yaml_files(folder), *yaml_files(BUILTIN))]
    if name not in existing:
        path = folder / f"{name}.yaml"
        write_text(path, read_text(_TEMPLATES / "model.yaml"))
        click.echo(f"Wrote {path}, for the paper's equations.")


def _add_to_list_of_papers(id: str, path: Path) -> None:
    """Put the paper first in the list in config.yaml, or ask the user to if that list has another layout.

    The text is edited in place, so that the user's layout and comments stay.
    """
    text = read_text(path)
    found = _LIST_OF_PAPERS.search(text)
    if not found:
        click.echo(f"Now add {id} to `papers` in {path}.")
        return
    addition = f'"{id}"'
    if found["ids"].strip():
        addition += ", "
    start = found.start("ids")
    write_text(path, text[:start] + addition + text[start:])
    click.echo(f"Added {id} to `papers` in {path}.")
