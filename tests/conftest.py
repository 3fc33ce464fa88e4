import os
import shutil
import tempfile

import pandas as pd
import pytest
from hypothesis import settings
from studies import ROOT, SWEEP, Study

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=100)
settings.load_profile("seeded")

PAPERS = ["sun2014", "sun2015", "lewis1994", "vaidya2008", "kaewpradit2005"]


def pytest_configure(config):
    """An empty kernel cache, which the processes of one test run share."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the processes have a core each
    if "HERBIVORY_CACHE" not in os.environ:
        folder = tempfile.TemporaryDirectory(prefix="kernels-")
        config.add_cleanup(folder.cleanup)
        os.environ["HERBIVORY_CACHE"] = folder.name


@pytest.fixture(scope="session")
def full(tmp_path_factory):
    """A cold build of all five papers and of a sweep with hostile text. Tests only read it."""
    hostile = 'description: "<script>document.title = 1</script> $x^{ & <b>bold</b>"\n' + SWEEP
    study = Study.new(tmp_path_factory.mktemp("full") / "a study", PAPERS, **{"my sweep (1)": hostile})
    study.build()
    return study


@pytest.fixture(scope="session")
def claims(full):
    return pd.read_csv(full / "results/claims.csv", dtype=str, keep_default_na=False).set_index(
        ["paper", "id"]
    )


@pytest.fixture(scope="session")
def small(tmp_path_factory):
    """A built study with one sweep. Tests only read it."""
    study = Study.new(tmp_path_factory.mktemp("small") / "study", delays=SWEEP)
    study.build()
    return study


@pytest.fixture
def study(small, tmp_path):
    """A copy of `small` to change."""
    return small.copy(tmp_path / "study")


@pytest.fixture
def editable(full, tmp_path):
    """A copy of `full` that runs on its own copy of the package."""
    study = full.copy(tmp_path / "study")
    shutil.copytree(ROOT / "src", study / "src")
    for name in ("Makefile", "pyproject.toml", "README.md", "CITATION.cff"):
        shutil.copy(ROOT / name, study.folder)
    study.env["PYTHONPATH"] = str(study / "src")
    yield study
    shutil.rmtree(study.folder)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Tests that share a build run in the same process, so that it is made once. `make test` has only `full`."""
    for item in items:
        if "small" in item.fixturenames:
            item.add_marker("release")
        for build in {"full", "small"} & set(item.fixturenames):
            item.add_marker("slow")
            if not item.get_closest_marker("xdist_group"):
                item.add_marker(pytest.mark.xdist_group(build))
