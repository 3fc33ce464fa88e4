import math

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import herbivory as hb
from herbivory.io import netcdf
from herbivory.io.csv_output import write_csv
from herbivory.io.regions import regions
from herbivory.sweeps import collect, overview
from herbivory.sweeps.chunks import cover
from herbivory.sweeps.diagnostics import Diagnostics

MODEL = {"parameters": {"a": 0, "b": 1, "c": 0}, "equations": {"y": "a*y^2 - b*y + c"}}
AXES = {"a": np.array([0, 3, -1, 0.5, -2.0]), "b": np.array([2, 1, 1.5]), "c": np.array([0.01, 0])}
KEYS = {"initial": {"y": 1}, "time": {"end": 40, "sample": 0.1}}


@pytest.fixture
def few_rows(monkeypatch):
    for module in (netcdf, collect):
        monkeypatch.setattr(module, "ROWS", 4)


def stored(folder, compute, boxes):
    paths = [folder / f"chunk{n}.nc" for n in range(len(boxes))]
    for path, box in zip(paths, boxes, strict=True):
        netcdf.write_netcdf(compute(MODEL, vary=box, **KEYS), path)
    return paths


@given(st.lists(st.integers(1, 7), max_size=4), st.integers(0, 60))
def test_regions_are_small_and_follow_the_order_of_the_grid(shape, most):
    grid = np.arange(math.prod(shape)).reshape(shape)
    parts = [grid[tuple(box.values())].ravel() for box in regions(dict(enumerate(shape)), most)]
    assert max(map(len, parts)) <= max(most, 1)
    np.testing.assert_array_equal(np.concatenate(parts), grid.ravel())


@pytest.mark.parametrize("compute", [hb.sweep, hb.simulate])
def test_chunks_of_an_earlier_grid_join_into_the_whole(compute, tmp_path, few_rows):
    earlier = cover(AXES | {"a": np.array([0.5, 9, 0]), "b": np.array([1.0, 7])}, 5)
    whole = compute(MODEL, vary=AXES, **KEYS)
    chunks = stored(tmp_path, compute, cover(AXES, 7, earlier))
    collect.write_joined(chunks, AXES, whole.attrs, tmp_path / "joined.nc")
    assert (whole.reason != "").any()
    xr.testing.assert_identical(xr.load_dataset(tmp_path / "joined.nc"), whole)


def test_a_summary_read_in_parts_gives_the_whole_table_and_one_warning(tmp_path, few_rows, caplog):
    whole = hb.sweep(MODEL, vary=AXES, **KEYS)
    netcdf.write_netcdf(whole, path := tmp_path / "summary.nc")
    write_csv(map(collect.table, netcdf.read_parts(path)), tmp_path / "summary.csv")
    assert (tmp_path / "summary.csv").read_text() == whole.to_dataframe().to_csv()
    assert len(list((remarks := Diagnostics()).gather(netcdf.read_parts(path)))) > 1
    assert [f"model: {text}" for text in remarks.describe_failures()] == caplog.messages
    assert "6 of 30 points failed" in caplog.messages[-1]


def test_awkward_cells_are_written_as_pandas_writes_them(tmp_path):
    text = ["a,b", 'say "no"', "two\nlines", "", None, "τ"]
    table = pd.DataFrame({"x, y": [1e16, -1e-7, np.nan, -np.inf, -0.0, 0.1], "text": text, "n": range(-3, 3)})
    write_csv([table], tmp_path / "table.csv")
    assert (tmp_path / "table.csv").read_text(encoding="utf-8") == table.to_csv(index=False)


def test_numbers_of_every_size_are_written_with_all_their_digits(tmp_path):
    random = np.random.RandomState(0)
    powers = 10.0 ** np.arange(-20, 21)
    values = [
        *random.normal(size=3000) * random.choice(powers, 3000),
        *powers,
        *np.nextafter(powers, 0),
        5e-324,
    ]
    write_csv([pd.DataFrame({"x": values})], tmp_path / "table.csv")
    assert (tmp_path / "table.csv").read_text().split() == ["x", *(repr(float(value)) for value in values)]


def test_an_overview_is_sorted_and_thinned_but_counts_every_failure(tmp_path, few_rows, monkeypatch):
    monkeypatch.setattr(overview, "_MOST_VALUES", (3, 3, 3))
    whole = hb.sweep(MODEL, vary=AXES, **KEYS)
    netcdf.write_netcdf(whole, tmp_path / "summary.nc")
    drawn, remarks = overview.overview(tmp_path / "summary.nc")
    xr.testing.assert_identical(drawn, whole.sortby(list(AXES)).thin(a=2))
    assert remarks == [
        "One in 2 values of a is drawn.",
        "Warning: 6 of 30 points failed; the summary gives the reason for each.",
    ]


def test_a_damaged_chunk_is_named_and_leaves_no_result(tmp_path):
    chunks = stored(tmp_path, hb.sweep, cover(AXES, 20))
    wanted = netcdf.read_netcdf(chunks[1]).y_max.values.tobytes()[:32]
    chunks[1].write_bytes(chunks[1].read_bytes().replace(wanted, bytes(32)))
    with pytest.raises(hb.StorageError, match=r"^\S*chunk1.nc: is missing or damaged"):
        collect.write_joined(chunks, AXES, {}, tmp_path / "joined.nc")
    assert sorted(tmp_path.iterdir()) == chunks
