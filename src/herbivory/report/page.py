"""The report: one page with nothing to fetch. All text is escaped by the template."""

import base64
import io
import posixpath
import re
from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from pathlib import Path
from typing import Any

import jinja2
from PIL import Image

from herbivory.errors import StorageError
from herbivory.io.origin import read_origin
from herbivory.papers.claims.verdict import VERDICTS
from herbivory.report.equations import equations
from herbivory.version import __version__

Plain = Mapping[str, Any]

_THUMBNAIL = 560, 400  # pixels, at most
_REPRODUCED_IN_VIEW = 4  # beside a figure; more are folded away


def render(
    papers: Mapping[str, Plain],
    sweeps: Mapping[str, Plain],
    claims: list[Plain],
    results: Path,
    animations: Collection[Path] = (),
) -> str:
    """`results` is the folder in which the page will lie."""
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent / "templates"),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        undefined=jinja2.StrictUndefined,
    )
    environment.globals |= {
        "equations": equations,
        "picture": lambda stem: _picture(results, stem, animations),
        "thumbnail": lambda stem: _thumbnail(results, stem),
        "figure_title": _figure_title,
        "tally": _tally,
        "verdicts": VERDICTS,
        "reproduced_in_view": _REPRODUCED_IN_VIEW,
    }
    environment.filters["number"] = lambda value: f"{value:.12g}" if isinstance(value, float) else value
    environment.filters["counted"] = lambda count, noun: f"{count} {noun}{'s' * (count != 1)}"
    rows = [{**row, **papers[row["paper"]]["claims"][row["id"]]} for row in claims]
    return environment.get_template("report.html").render(
        papers=papers, sweeps=sweeps, claims=rows, version=__version__
    )


def _tally(rows: Iterable[Plain]) -> dict[str, int]:
    """The verdicts that occur, in their order."""
    counts = Counter(row["verdict"] for row in rows)
    return {verdict: counts[verdict] for verdict in VERDICTS if counts[verdict]}


def _figure_title(name: str) -> str:
    if numbered := re.fullmatch(r"fig(?:ure)?_?0*(\d+\w?|[A-Z]\d+)", name):
        return f"Fig. {numbered[1]}"
    return "Companion" if name.startswith("extra") else name.replace("_", " ")


def _picture(results: Path, stem: str, animations: Collection[Path]) -> dict[str, Any]:
    """A figure at half its resolution, with its remark, the paths of its data, and their animations."""
    path = results / f"{stem}.png"
    origin = read_origin(path)
    data = [posixpath.normpath(f"{stem}/../{file['path']}") for file in origin["data"]]
    moving = [own for own in animations if own in [_animation_of(results / file) for file in data]]
    return _embedded(_read(path).reduce(2)) | {
        "remark": origin["remark"],
        "data": data + [own.relative_to(results).as_posix() for own in moving],
        "animations": [{"uri": _uri(own.read_bytes()), "size": _read(own).size} for own in moving],
    }


def _animation_of(data: Path) -> Path | None:
    """Where that of a paper's run or of a sweep's would lie."""
    if data.parent.name == "runs" and data.parents[2].name == "papers":
        return data.parents[1] / "animations" / f"{data.stem}.webp"
    return data.with_name("animation.webp") if data.stem == "trajectories" else None


def _thumbnail(results: Path, stem: str) -> dict[str, Any]:
    image = _read(results / f"{stem}.png")
    image.thumbnail(_THUMBNAIL)
    return _embedded(image)


def _read(path: Path) -> Image.Image:
    try:
        with Image.open(path) as image:
            return image.convert("RGB")
    except OSError:
        raise StorageError(f"{path}: is damaged. Delete it and run snakemake again.") from None


def _embedded(image: Image.Image) -> dict[str, Any]:
    buffer = io.BytesIO()
    image.save(buffer, "webp", quality=88, method=1)
    return {"uri": _uri(buffer.getvalue()), "size": image.size}


def _uri(webp: bytes) -> str:
    return f"data:image/webp;base64,{base64.b64encode(webp).decode()}"
