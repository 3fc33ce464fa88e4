import numpy as np
import pytest
from scipy.special import lambertw

import herbivory as hb


def test_roots_of_the_delayed_logistic_are_lambert_w():
    model = {"parameters": {"tau": 9}, "equations": {"N": "N*(1 - N(t - tau))"}}
    found = hb.roots(model)
    np.testing.assert_allclose(found[:6:2], [lambertw(-9, branch) / 9 for branch in range(3)], rtol=1e-10)
    assert (found.real > 0).sum() == 4


@pytest.mark.parametrize(
    "model, parameters, wavenumber, root",
    [
        ("sun2015", {"tau": 3.2}, 1, -0.0323132 + 0.584826j),
        ("sun2015", {"tau": 4.8}, 1, -0.0000949 + 0.446728j),
        ("sun2015", {"tau": 3.2}, 0, 0.0246996 + 0.549418j),
        ("kaewpradit2005", {"tau": 1}, 0, -4.878206e-4 + 0.1687354j),
        ("kaewpradit2005", {"tau": 10}, 0, 2.504291e-3 + 0.0861137j),
    ],
)
def test_leading_roots(model, parameters, wavenumber, root):
    found = hb.roots(model, parameters, wavenumber)[0]
    assert (found.real, found.imag) == (
        pytest.approx(root.real, abs=6e-8),
        pytest.approx(root.imag, abs=6e-7),
    )


@pytest.mark.parametrize(
    "model, delay", [("sun2014", 2.56899896), ("sun2015", 2.56899896), ("kaewpradit2005", 1.13394827)]
)
def test_thresholds(model, delay):
    assert hb.critical_delay(model) == pytest.approx(delay, abs=1e-8)
    assert hb.hopf_points(model, "tau", (0, 5)).value[0] == pytest.approx(delay, abs=1e-8)


def test_equilibria():
    np.testing.assert_allclose(hb.equilibria("sun2014"), [[0, 0], [60.7021638, 3.9297836]], atol=1e-7)
    assert hb.equilibria("kaewpradit2005").query("Z > 0").iloc[0].tolist() == pytest.approx(
        [0.63787292, 16.12903226, 29.46887131]
    )


def test_several_equilibria_need_near():
    model = {"equations": {"N": "-N*(N - 1e-6)*(N - 1)*(N - 1e6)"}}
    np.testing.assert_allclose(hb.equilibria(model).N, [0, 1e-6, 1, 1e6], rtol=1e-9)
    with pytest.raises(hb.InputError, match="near"):
        hb.roots(model)
    assert hb.roots(model, near={"N": 1})[0] == pytest.approx((1 - 1e-6) * (1e6 - 1))


def test_a_vast_number_of_unstable_roots():
    with pytest.warns(UserWarning, match="very many"):
        found = hb.roots("vaidya2008", near={"m": 0})
    assert found[0] == pytest.approx(lambertw(2 * 0.15 * 9.83e5 * np.exp(0.6)) / 2 - 0.3)
