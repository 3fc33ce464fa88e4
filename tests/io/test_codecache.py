"""The cache of generated code builds each entry only once."""

import gc

from filelock import FileLock

from herbivory.io.codecache import build_unless_busy, cached


def test_an_entry_is_built_beforehand_once_and_not_while_another_is_at_it(tmp_path, monkeypatch):
    monkeypatch.setenv("HERBIVORY_CACHE", str(tmp_path))
    built = []

    def build(stem):
        built.append(stem)
        stem.write_text("code")

    build_unless_busy("entry", str(tmp_path), build)
    (stem,) = built
    stem.unlink()
    with FileLock(stem.parent.with_suffix(".lock")):
        build_unless_busy("entry", str(tmp_path), build)
    assert len(built) == 1

    build_unless_busy("entry", str(tmp_path), build)
    assert cached("entry", str(tmp_path), build, lambda stem: stem.read_text()) == "code"
    assert len(built) == 2 and gc.isenabled()
