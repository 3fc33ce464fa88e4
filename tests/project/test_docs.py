"""`sh` and `python` blocks are run. `bash` and `text` blocks need more than a study, and have tests of their own."""

import json
import re
from decimal import Decimal

import pytest
import xarray as xr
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
@pytest.mark.parametrize("page", [page for page in RUNNABLE if page != "docs/first-paper.md"])
def test_examples_run(tmp_path, page):
    """test_install.py runs the first paper."""
    papers = [paper for paper in PAPERS if f"figures/{paper}" in PAGES[page]]
    study = Study(tmp_path) if "herbivory init --empty ." in PAGES[page] else Study.new(tmp_path, papers)
    study.follow(ROOT / page)
    if page == "docs/bifurcations.md":
        assert "period-doubling" in (study / "results/sweeps/blood/branches.csv").read_text()
    if page == "docs/snakemake.md":
        share = xr.load_dataarray(study / "results/outbreaks/share.nc")
        assert share[0] == 0 and 0.05 < share[-1] < 0.3


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    for target, heading in re.findall(r"\]\(([^)#]+)#?([^)]*)\)", PAGES[page]):
        assert (path := (ROOT / page).parent / target).exists()
        assert not heading or f"# {heading.replace('-', ' ')}\n" in path.read_text(encoding="utf-8").lower()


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
