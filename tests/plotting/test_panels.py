"""Each sort of panel, and each form of a sweep's figure, shows its data on the right axes."""

import numpy as np
import pytest
import xarray as xr

from herbivory.plotting import images, layout, panels
from herbivory.plotting.sweep import sweep_figure

TAU, M = np.array([1.0, 2, 3, 4]), np.array([10.0, 20, 30])


@pytest.fixture
def panel():
    return layout.sheet()[1][0]


def array(values, name="N", **axes):
    """Return an array whose dimensions and coordinates are the keyword arguments, in their order."""
    return xr.DataArray(values, axes, list(axes), name)


def summary(**axes):
    """Return a made-up summary in which no two values are alike. Its second point has not settled."""
    shape = [len(axis) for axis in axes.values()]
    ramp = np.arange(np.prod(shape, dtype=int), dtype=float).reshape(shape)
    data = {
        f"N_{name}": array(100 * n + ramp, **axes)
        for n, name in enumerate(("period", "amplitude", "mean"), 1)
    }
    return xr.Dataset(data | {"regime": array(np.where(ramp == 1, "transient", "periodic"), **axes)})


def test_a_curve(panel):
    panels.curve(panel, array(TAU**2, tau=TAU))
    assert panel.lines[0].get_xydata().tolist() == [[1, 1], [2, 4], [3, 9], [4, 16]]
    assert "tau" in panel.get_xlabel() and "N" in panel.get_ylabel()


def test_a_series_and_the_envelope_of_a_dense_one(panel):
    time = np.linspace(0, 1000, 200_001)
    panels.series(panel, array(np.sin(time / 10), time=time))
    panels.series(panel, array(5 + time / 1000 * np.sin(10 * time), time=time))
    assert (panel.lines[0].get_ydata() == np.sin(time / 10)).all()
    t, edge = panel.collections[0].get_paths()[0].vertices.T
    assert np.abs(edge - 5) == pytest.approx(t / 1000, abs=0.01) and edge.min() < 4.01 and edge.max() > 5.99


def test_a_field_has_space_across_and_time_upwards(panel):
    images.field(panel, array(np.add.outer(M, TAU), x=M, time=TAU))
    (image,) = panel.images
    assert image.origin == "lower" and list(image.get_extent()) == [5, 35, 1, 4]
    assert (image.get_array() == np.add.outer(TAU, M)).all() and image.get_clim() == (11, 34)


def test_a_very_wide_field_is_averaged_and_keeps_its_range(panel):
    x = np.arange(30_001.0)
    images.field(panel, array(np.outer([1, 2], x), time=[0, 1], x=x))
    shown = panel.images[0].get_array()
    assert shown[1, :2].tolist() == [3, 11] and panel.images[0].get_clim() == (0, 60_000)


def test_a_map_has_its_first_axis_across(panel):
    mesh = images.draw_heat_map(panel, array(np.add.outer(TAU, M), tau=TAU, m=M))
    assert mesh.get_coordinates()[[0, -1], [0, -1]].tolist() == [[0.5, 5], [4.5, 35]]
    assert (mesh.get_array() == np.add.outer(M, TAU)).all()


def test_a_measure_is_sorted_and_hollow_where_it_has_not_settled(panel):
    panels.measured(panel, summary(tau=TAU[::-1]), "N_mean")
    settled, hollow = panel.lines
    np.testing.assert_array_equal(settled.get_xydata().T, [TAU, [303, 302, np.nan, 300]])
    assert hollow.get_xydata().tolist() == [[3, 301]] and hollow.get_markerfacecolor() == "white"


def test_the_curves_of_a_sweep_and_its_stability_boundary():
    data = summary(tau=TAU)
    figure = sweep_figure(data, array(TAU - 2.25, tau=TAU).to_dataset(), [])
    for panel in figure.axes:
        assert panel.lines[0].get_ydata()[-1] == data[f"N_{panel.get_ylabel().split()[0]}"][-1]
        assert list(panel.lines[-1].get_xdata()) == [2.25, 2.25]


def test_the_maps_of_a_sweep_and_its_stability_boundary():
    data = summary(tau=TAU, m=M)
    regimes, *maps = sweep_figure(
        data, array(np.subtract.outer(TAU, M / 8), tau=TAU, m=M).to_dataset(), []
    ).axes[:4]
    assert np.argwhere(regimes.collections[0].get_array() != 1).tolist() == [[1, 0]]
    for panel in maps:
        mesh, boundary = panel.collections[:2]
        assert (mesh.get_array() == data[f"N_{mesh.colorbar.ax.get_ylabel().split()[0]}"].values.T).all()
        tau, m = boundary.get_paths()[0].vertices.T
        assert tau == pytest.approx(m / 8)


def test_a_field_of_few_frames_says_so():
    run = array(np.outer(TAU, M), time=TAU, x=M).to_dataset()
    assert "Only 4 times are kept" in sweep_figure(summary(), run, []).get_label()


def test_each_facet_shows_the_value_in_its_title():
    data = summary(tau=TAU, m=M, b=np.array([7.0, 9]))
    for panel, b in zip(sweep_figure(data, data[["N_mean"]], []).axes, (7, 9), strict=False):
        assert (
            str(b) in panel.get_title()
            and (panel.collections[0].get_array() == data.N_amplitude.sel(b=b).values.T).all()
        )
