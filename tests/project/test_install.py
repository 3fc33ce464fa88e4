"""The package installed outside the checkout. Its dependencies come from this environment."""

import shutil
import sys

import pytest
from studies import ROOT, SWEEP, Study

from herbivory.io.digest import checksum

pytestmark = pytest.mark.release


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_init_and_build_from_a_read_only_installation(tmp_path, source):
    clone = Study.clone(tmp_path / "clone")
    options = ["--quiet", "--no-deps", "--no-build-isolation"]
    if source == "wheel":
        clone.run(sys.executable, "-m", "pip", "wheel", *options, "-w", tmp_path, ".")
        (requirement,) = tmp_path.glob("*.whl")
    else:
        for command in (
            "init",
            "add --all",
            "-c user.name=test -c user.email=test@example.org commit -m test",
        ):
            clone.run("git", *command.split())
        requirement = f"git+{clone.folder.as_uri()}"
    installed = tmp_path / "installed here"
    clone.run(sys.executable, "-m", "pip", "install", *options, "--target", installed, requirement)
    shutil.rmtree(clone.folder)

    # Root may write anywhere, so the test also checks that nothing was written.
    before = {path: checksum(path) for path in installed.rglob("*") if path.is_file()}
    study = Study(tmp_path, {"PYTHONPATH": str(installed)})
    study.run("chmod", "-R", "a-w", installed)
    assert str(installed) in study.run(sys.executable, "-c", "import herbivory; print(herbivory.__file__)")
    study.run(installed / "bin/herbivory", "init", "my study")
    study.folder = tmp_path / "my study"
    study.write("config/sweeps/delays.yaml", SWEEP)
    study.build("sweeps", "results/figures/sun2014/fig03.pdf")
    study.build("archive", "--config", "papers=[]")
    assert {"sweeps/delays/figure.png", "figures/sun2014/fig03.pdf"} <= set(study.checksums())
    if source == "wheel":
        (first := Study(tmp_path / "first", study.env)).folder.mkdir()
        first.follow(ROOT / "docs/first-paper.md")
        assert list(first.verdicts("hutchinson").values()) == [*["reproduced"] * 3, "contradicted"]
    assert {path: checksum(path) for path in installed.rglob("*") if path.is_file()} == before
    study.run("chmod", "-R", "u+w", installed)
