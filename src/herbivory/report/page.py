"""Fill the templates of the report, and embed the saved figures in it.

The templates decide what stands where. This module gives them the data, and the functions that they call to
get images, titles and counts. Jinja escapes all text, so nothing in a paper file can act as HTML.

A figure is named by its stem: its path from the results folder without the ending, such as
"figures/sun2015/fig01".
"""

import base64
import functools
import io
import posixpath
import re
from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import jinja2
from PIL import Image

from herbivory.errors import StorageError
from herbivory.io.origin import read_origin
from herbivory.papers.claims.verdict import VERDICTS
from herbivory.report.equations import typeset_equations
from herbivory.version import __version__

# The keys of a paper, a sweep or a claim, as they were read from JSON.
Entry = Mapping[str, Any]

_THUMBNAIL_SIZE = (560, 400)  # The most pixels in width and in height.
_FIGURE_REDUCTION = 2  # A figure is saved for print. A screen needs only half its resolution.
_WEBP_OPTIONS: dict[str, Any] = {"quality": 88, "method": 1}  # Method 1 is one of the quickest to encode.
_REPRODUCED_IN_VIEW = 4  # So many reproduced claims are shown beside a figure. More are folded away.


@dataclass(frozen=True)
class EmbeddedImage:
    """An image inside the page.

    Attributes:
        uri: Its bytes as a data URI.
        size: Its width and height in pixels.
    """

    uri: str
    size: tuple[int, int]


@dataclass(frozen=True)
class EmbeddedFigure:
    """A saved figure with all that the page shows beside it.

    Attributes:
        image: The figure itself.
        remark: What was noted while it was drawn, such as an accuracy warning.
        files: The paths of its data and of their animations, from the results folder.
        animations: The animations of the runs that it was drawn from.
    """

    image: EmbeddedImage
    remark: str
    files: list[str]
    animations: list[EmbeddedImage]


def render(
    papers: Mapping[str, Entry],
    sweeps: Mapping[str, Entry],
    claims: list[Entry],
    results: Path,
    animations: Collection[Path] = (),
) -> str:
    """Return the HTML of the report.

    Args:
        papers: By its id, the texts of each paper: title, citation, model, captions and so on.
        sweeps: By its name, the description and the model of each sweep.
        claims: The row of each claim of all papers, as `herbivory.papers.claims.verdict.judge` returns it,
            with the keys "paper" and "id" added.
        results: The folder that holds the figures, and in which the page will lie.
        animations: The paths of the animations that were built.
    """
    # A claim's entry in its paper adds the figure that it stands beside, and the Python that checks it.
    rows = [{**claim, **papers[claim["paper"]]["claims"][claim["id"]]} for claim in claims]
    template = _make_environment(results, animations).get_template("report.html")
    return template.render(papers=papers, sweeps=sweeps, claims=rows, version=__version__)


def _make_environment(results: Path, animations: Collection[Path]) -> jinja2.Environment:
    """Return the Jinja environment, with all the functions, constants and filters that the templates use."""
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent / "templates"),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        undefined=jinja2.StrictUndefined,
    )
    environment.globals.update(
        typeset_equations=typeset_equations,
        embed_figure=functools.partial(_embed_figure, results=results, animations=animations),
        embed_thumbnail=functools.partial(_embed_thumbnail, results=results),
        figure_title=_figure_title,
        count_verdicts=_count_verdicts,
        verdicts=VERDICTS,
        reproduced_in_view=_REPRODUCED_IN_VIEW,
    )
    environment.filters.update(number=_format_number, counted=_format_count)
    return environment


def _format_number(value: Any) -> Any:
    """Write a float without its rounding error or a trailing .0. A formula stays as it is."""
    return f"{value:.12g}" if isinstance(value, float) else value


def _format_count(count: int, noun: str) -> str:
    """Return "1 paper" or "5 papers", say."""
    if count == 1:
        return f"1 {noun}"
    return f"{count} {noun}s"


def _count_verdicts(claims: Iterable[Entry]) -> dict[str, int]:
    """Return how often each verdict occurs, in the order of `VERDICTS` and without those that do not."""
    counts = Counter(claim["verdict"] for claim in claims)
    return {verdict: counts[verdict] for verdict in VERDICTS if counts[verdict]}


def _figure_title(name: str) -> str:
    """Return "Fig. 3b" for fig03b, "Fig. A1" for figA1, and "Companion" for a name that starts with extra."""
    numbered = re.fullmatch(r"fig(?:ure)?_?0*(\d+\w?|[A-Z]\d+)", name)
    if numbered:
        return f"Fig. {numbered[1]}"
    if name.startswith("extra"):
        return "Companion"
    return name.replace("_", " ")


def _embed_figure(stem: str, results: Path, animations: Collection[Path]) -> EmbeddedFigure:
    """Load a saved figure, and from the record inside it find its remark, its data and their animations."""
    path = results / f"{stem}.png"
    origin = read_origin(path)
    # The record gives each path from the folder of the figure.
    data_files = [posixpath.normpath(f"{stem}/../{file['path']}") for file in origin["data"]]
    possible_animations = [_animation_path(results / file) for file in data_files]
    own_animations = [animation for animation in animations if animation in possible_animations]
    animation_files = [animation.relative_to(results).as_posix() for animation in own_animations]
    return EmbeddedFigure(
        image=_embed_image(_read_image(path).reduce(_FIGURE_REDUCTION)),
        remark=origin["remark"],
        files=data_files + animation_files,
        animations=[_embed_animation(animation) for animation in own_animations],
    )


def _animation_path(data: Path) -> Path | None:
    """Return where the animation of a data file would lie, or None if the file holds no trajectories."""
    is_run_of_paper = data.parent.name == "runs" and data.parents[2].name == "papers"
    if is_run_of_paper:
        return data.parents[1] / "animations" / f"{data.stem}.webp"
    is_run_of_sweep = data.stem == "trajectories"
    if is_run_of_sweep:
        return data.with_name("animation.webp")
    return None


def _embed_thumbnail(stem: str, results: Path) -> EmbeddedImage:
    image = _read_image(results / f"{stem}.png")
    image.thumbnail(_THUMBNAIL_SIZE)
    return _embed_image(image)


def _embed_image(image: Image.Image) -> EmbeddedImage:
    """Encode an image as WebP, which is far smaller than PNG."""
    buffer = io.BytesIO()
    image.save(buffer, "webp", **_WEBP_OPTIONS)
    return EmbeddedImage(_webp_uri(buffer.getvalue()), image.size)


def _embed_animation(path: Path) -> EmbeddedImage:
    """Embed an animation as it is, since it is a WebP file already."""
    return EmbeddedImage(_webp_uri(path.read_bytes()), _read_image(path).size)


def _webp_uri(webp: bytes) -> str:
    return f"data:image/webp;base64,{base64.b64encode(webp).decode()}"


def _read_image(path: Path) -> Image.Image:
    try:
        with Image.open(path) as image:
            return image.convert("RGB")
    except OSError:
        raise StorageError(f"{path}: is damaged. Delete it and run snakemake again.") from None
