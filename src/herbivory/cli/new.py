"""herbivory new"""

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
_LIST_OF_PAPERS = re.compile(r"^(papers: *\[)([^\]#\n]*)\]", re.MULTILINE)


def write_paper(id: str, model_name: str | None) -> None:
    config = Request().config
    if not config.is_dir():
        raise InputError(
            "there is no config folder here. Go to a workflow folder, or make one with `herbivory init`."
        )
    path = config / "papers" / f"{id}.yaml"
    check_paper_id(id, path)
    for other in yaml_files(path.parent):
        if other.stem.lower() == id.lower():
            raise InputError(f"{other}: exists already. Edit it, or choose another name.")
    listed = read_settings(Request())[0].papers

    models = [each.stem for folder in (config / "models", BUILTIN) for each in yaml_files(folder)]
    if model_name is None and id not in models:
        write_text(config / "models" / f"{id}.yaml", read_text(_TEMPLATES / "model.yaml"))
        click.echo(f"Wrote {config / 'models' / id}.yaml, for the paper's equations.")
    model = read_model(find_model(model_name or id, beside=path.parent))
    text = string.Template(read_text(_TEMPLATES / "paper.yaml")).substitute(
        id=id,
        model=model_name or id,
        variable=model.variables[0],
        parameter=next(iter(model.parameters), "tau"),
    )
    write_text(path, text)
    click.echo(f"Wrote {path}.")
    if listed is not None and id not in listed:
        _add_to_list(id, config / "config.yaml")
    click.echo("Next: snakemake --cores 2, and open results/report.html")


def _add_to_list(id: str, path: Path) -> None:
    def extended(found: re.Match[str]) -> str:
        return f'{found[1]}"{id}"{", " * bool(found[2].strip())}{found[2]}]'

    text, changes = _LIST_OF_PAPERS.subn(extended, read_text(path), count=1)
    if changes:
        write_text(path, text)
    click.echo(f"{'Added' if changes else 'Now add'} {id} to `papers` in {path}.")
