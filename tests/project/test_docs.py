"""The manual is true: its examples run and make its pictures, its links lead somewhere, and its numbers are ours.

`sh` and `python` blocks are run. `bash` and `text` blocks need more than a study, and have tests of their own.
The title of a picture is the file that the examples of its page write. `make pictures` copies it from there.
"""

import json
import os
import re
from decimal import Decimal

import pytest
import xarray as xr
from PIL import Image
from studies import ROOT, Study

from herbivory import __version__, limits
from herbivory.cli.schemas import SCHEMAS, write_schemas
from herbivory.papers.claims.verdict import VERDICTS

PAGES = {
    str(path.relative_to(ROOT)): path.read_text(encoding="utf-8")
    for path in [ROOT / "README.md", ROOT / "config/README.md", *sorted(ROOT.glob("docs/**/*.md"))]
}
RUNNABLE = [page for page, text in PAGES.items() if re.search("```(sh|python)\n", text)]
NUMBER = r"(?<![\w.])-?\d+(?:\.\d+)?(?:e[-+]?\d+)?"
PAPERS = sorted(path.stem for path in ROOT.glob("config/papers/*.yaml"))
PICTURE_WIDTH = 1100  # pixels


def check_pictures(page, study):
    """Each picture of the page was made by its examples, and has the shape of what they make today."""
    for kept, made in re.findall(r'!\[[^]]+\]\((\S+) "([^"]+)"\)', PAGES[page]):
        with Image.open(study / made) as original:
            picture = original.convert("RGB")
        picture.thumbnail((PICTURE_WIDTH, 10 * PICTURE_WIDTH), Image.Resampling.LANCZOS)
        path = (ROOT / page).parent / kept
        if os.environ.get("HERBIVORY_RENEW_PICTURES"):
            picture.quantize(method=Image.Quantize.MEDIANCUT, dither=Image.Dither.NONE).save(
                path, optimize=True
            )
        with Image.open(path) as shown:
            assert shown.size == pytest.approx(picture.size, rel=0.05), f"{kept} is old: run `make pictures`"


def unsupported(text, rows):
    """The numbers in the text that are not in these claims, to the digits shown."""
    known = [float(number) for number in re.findall(NUMBER, " ".join(rows.values.ravel()).replace("..", " "))]
    return [
        number
        for number in re.findall(NUMBER, text)
        if min(abs(float(number) - other) for other in known)
        > 0.5 * 10.0 ** Decimal(number).as_tuple().exponent
    ]


@pytest.mark.release
@pytest.mark.parametrize("page", RUNNABLE)
def test_examples_run(tmp_path, page):
    papers = [paper for paper in PAPERS if f"figures/{paper}" in PAGES[page]]
    study = Study(tmp_path) if "herbivory init --empty ." in PAGES[page] else Study.new(tmp_path, papers)
    study.follow(ROOT / page)
    check_pictures(page, study)
    if page == "docs/bifurcations.md":
        assert "period-doubling" in (study / "results/sweeps/blood/branches.csv").read_text()
    if page == "docs/snakemake.md":
        share = xr.load_dataarray(study / "results/outbreaks/share.nc")
        assert share[0] == 0 and 0.05 < share[-1] < 0.3


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    text = re.sub(r"```.*?```|`[^`\n]*`", "", PAGES[page], flags=re.DOTALL)
    for target, heading in re.findall(r"\]\((?!https:)([^)# ]*)#?([^) ]*)", text):
        path = (ROOT / page).parent / target if target else ROOT / page
        assert path.exists()
        if heading:
            titles = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8").lower(), re.MULTILINE)
            assert heading in [re.sub(r"[^\w -]", "", title).replace(" ", "-") for title in titles]


def test_every_picture_is_shown():
    assert [path for path in ROOT.glob("docs/images/*") if path.name not in "".join(PAGES.values())] == []


@pytest.mark.parametrize("paper", PAPERS)
def test_a_papers_picture_is_one_of_its_figures(full, paper):
    check_pictures(f"docs/papers/{paper}.md", full)


@pytest.mark.parametrize("paper", PAPERS)
def test_a_papers_page_agrees_with_its_claims(claims, paper):
    rows = re.findall(r"^\| `(\w+)` \|(.*)\| ([\w ]+) \|$", PAGES[f"docs/papers/{paper}.md"], re.MULTILINE)
    verdicts = claims.verdict[paper]
    assert {id: verdict for id, _, verdict in rows} == verdicts[verdicts != "reproduced"].to_dict()
    for id, text, _ in rows:
        assert not unsupported(text, claims.loc[paper].loc[[id]]), id


def test_the_readme_agrees_with_the_claims(claims):
    for paper in PAPERS:
        counts = [(claims.verdict[paper] == verdict).sum() for verdict in VERDICTS]
        assert f"{paper}.md) | {' | '.join(map(str, counts))} |" in PAGES["README.md"]
    findings = re.findall(r"^- \*\*(\w+)\*\*(.*)", PAGES["README.md"], re.MULTILINE)
    assert [unsupported(text, claims.loc[paper]) for paper, text in findings] == [[]] * len(PAPERS)


def test_schemas_are_current_and_every_key_and_limit_is_described(tmp_path):
    write_schemas(tmp_path)
    for name in SCHEMAS:
        schema = json.loads((tmp_path / f"{name}.json").read_text())
        assert schema == json.loads((ROOT / f"config/schemas/{name}.json").read_text())
        for section in (schema, *schema.get("$defs", {}).values()):
            assert not [key for key in section["properties"] if f"`{key}`" not in PAGES["config/README.md"]]
    assert all(
        f"{value:,}" in PAGES["config/README.md"] for name, value in vars(limits).items() if name.isupper()
    )


def test_environment_and_citation_follow_the_lock_and_the_version():
    pins = re.findall(r"^(\w.*) \\$", (ROOT / "locks/run.txt").read_text(), re.MULTILINE)
    assert re.findall(r"^      - (\w.*)", (ROOT / "environment.yml").read_text(), re.MULTILINE) == pins
    assert not any("://" in path.read_text() for path in ROOT.glob("locks/*"))
    assert f"\nversion: {__version__}\n" in (ROOT / "CITATION.cff").read_text()
