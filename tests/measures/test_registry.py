"""A measure is one record in the registry, and then appears wherever measures do."""

import numpy as np
import pytest
import xarray as xr

import herbivory as hb
from herbivory.io.document import Source
from herbivory.io.netcdf import read_netcdf, write_netcdf
from herbivory.measures import registry
from herbivory.measures.registry import Measure
from herbivory.measures.summary import SummaryBuilder
from herbivory.problem.setup import resolve
from herbivory.sweeps.collect import table

# u = 5 + a cos(t), whose variance is a^2/2.
SPRING = {"parameters": {"a": 1}, "equations": {"u": "v", "v": "5 - u"}}
KEYS = {"initial": {"u": "5 + a", "v": 0}, "vary": {"a": [1, 2]}, "time": {"end": 40 * np.pi}}
CV = np.array([1, 2]) / np.sqrt(2) / 5


def coefficient_of_variation(facts):
    mean = facts.samples.values.mean(axis=(2, 3))
    return np.sqrt(facts.samples.variance) / np.where(mean > 0, mean, np.nan)


CV_MEASURE = Measure(
    name="cv",
    long_name="coefficient of variation of {}",
    compute=coefficient_of_variation,
    units="",
    needs_samples=True,
)
MIDRANGE = Measure(
    name="midrange", long_name="middle of the range of {}", compute=lambda facts: (facts.low + facts.high) / 2
)


@pytest.fixture
def register(monkeypatch):
    return lambda measure: monkeypatch.setattr(registry, "MEASURES", [*registry.MEASURES, measure])


@pytest.fixture
def sample_counts(monkeypatch):
    """The number of samples in each batch that a summary is given."""
    counts, add = [], SummaryBuilder.add_classified

    def counting(self, *arguments, samples, **others):
        counts.append(samples.values.shape[2])
        add(self, *arguments, samples=samples, **others)

    monkeypatch.setattr(SummaryBuilder, "add_classified", counting)
    return counts


def test_a_new_measure_appears_in_sweeps_runs_and_files(register, tmp_path):
    before = hb.sweep(SPRING, **KEYS)
    register(CV_MEASURE)
    summary = hb.sweep(SPRING, **KEYS)
    np.testing.assert_allclose(summary.u_cv, CV, rtol=1e-3)
    np.testing.assert_allclose(hb.measure(hb.simulate(SPRING, **KEYS)).u_cv, CV, rtol=1e-3)
    xr.testing.assert_identical(summary.drop_vars(["u_cv", "v_cv"]), before)

    write_netcdf(summary, tmp_path / "summary.nc")
    assert read_netcdf(tmp_path / "summary.nc").u_cv.attrs == {"long_name": "coefficient of variation of u"}
    np.testing.assert_array_equal(table(summary)["u_cv"], summary.u_cv)


def test_a_new_measure_serves_uneven_field_data(register):
    register(CV_MEASURE)
    register(MIDRANGE)
    time = np.linspace(0, 40 * np.pi, 4001)
    time = time[(np.cos(time) > 0) | (np.arange(len(time)) % 4 == 0)]  # The peaks are visited more often.
    found = hb.measure(xr.Dataset({"N": ("time", 5 + np.cos(time), {"units": "kg"})}, {"time": time}))
    assert found.N_cv == pytest.approx(CV[0], rel=5e-3)
    assert found.N_midrange == pytest.approx(5) and found.N_midrange.units == "kg"


def test_papers_and_figures_learn_of_a_new_measure(register):
    register(CV_MEASURE)
    assert "u_cv" in registry.summary_names(resolve({"model": SPRING, **KEYS}, Source()))
    assert registry.find_measure("u_cv_", ["v", "u"]) == (CV_MEASURE, "u")
    assert registry.drawn_measures(has_noise=False)[-1] is CV_MEASURE


def test_samples_are_recorded_only_for_a_measure_that_applies_and_needs_them(
    register, sample_counts, monkeypatch
):
    monkeypatch.setattr(registry, "MEASURES", [each for each in registry.MEASURES if not each.needs_samples])
    register(MIDRANGE)
    register(Measure(**vars(CV_MEASURE) | {"applies": lambda features: features.in_space}))
    assert "u_cv" not in hb.sweep(SPRING, **KEYS)
    assert set(sample_counts) == {0}

    register(Measure(**vars(CV_MEASURE) | {"name": "cv_anywhere"}))
    hb.sweep(SPRING, **KEYS)
    assert sample_counts[-1] > 1000


def test_a_new_measure_of_samples_is_nan_at_sparse_times(register):
    register(CV_MEASURE)
    run = hb.simulate(SPRING, **KEYS | {"time": {"at": [0, 1, 50, 120]}})
    with pytest.warns(hb.AccuracyWarning, match=r"time\.at .* NaN: cv"):
        found = hb.measure(run)
    assert found.u_cv.isnull().all() and found.u_period.notnull().all()


@pytest.mark.parametrize(
    "keys",
    [{}, {"replicates": 2, "below": {"u": 4.5}}, {"space": {"length": 1, "cells": 4}}],
    ids=["plain", "random", "in space"],
)
def test_both_routes_give_the_measures_that_the_registry_announces(keys):
    names = registry.summary_names(resolve({"model": SPRING, **KEYS, **keys}, Source()))
    solved, stored = hb.sweep(SPRING, **KEYS, **keys), hb.measure(hb.simulate(SPRING, **KEYS, **keys))
    for summary in (solved, stored):
        assert [name for name in summary if name.startswith(("u_", "v_"))] == names
    xr.testing.assert_allclose(solved[names], stored[names], rtol=1e-2)  # Their samples differ.
    assert [solved[name].attrs for name in names] == [stored[name].attrs for name in names]
