"""The report: one page with nothing to fetch. All text is escaped by the template."""

import base64
import io
import posixpath
from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import jinja2
from PIL import Image

from herbivory.claims.verdict import VERDICTS
from herbivory.errors import StorageError
from herbivory.files.origin import read_origin
from herbivory.report.equations import equations
from herbivory.version import __version__

Plain = Mapping[str, Any]


def render(
    papers: Mapping[str, Plain], sweeps: Mapping[str, Plain], claims: list[Plain], results: Path
) -> str:
    """`results` is the folder in which the page will lie."""
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent / "templates"),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        undefined=jinja2.StrictUndefined,
    )
    environment.globals |= {"equations": equations, "picture": lambda path: _picture(results, path)}
    environment.filters["number"] = lambda value: f"{value:.12g}" if isinstance(value, float) else value
    return environment.get_template("report.html").render(
        papers=papers,
        sweeps=sweeps,
        claims=claims,
        verdicts=VERDICTS,
        scores=Counter((row["paper"], row["verdict"]) for row in claims),
        version=__version__,
    )


def _picture(results: Path, stem: str) -> dict[str, Any]:
    """A figure at half its resolution, with its remark and the paths of its data."""
    path, buffer = results / f"{stem}.png", io.BytesIO()
    origin = read_origin(path)
    try:
        with Image.open(path) as image:
            small = image.reduce(2).convert("RGB")
    except OSError:
        raise StorageError(f"{path}: is damaged. Delete it and run snakemake again.") from None
    small.save(buffer, "webp", quality=88, method=1)
    return {
        "uri": f"data:image/webp;base64,{base64.b64encode(buffer.getvalue()).decode()}",
        "size": small.size,
        "remark": origin["remark"],
        "data": [posixpath.normpath(f"{stem}/../{file['path']}") for file in origin["data"]],
    }
