import numpy as np
import pytest
from scipy.special import lambertw

import herbivory as hb
from herbivory.analysis.stability.linear import Linearisation

DRIFT = {"parameters": {"v": 2}, "equations": {"u": "-v*grad(u) - u(t - 1)"}}


def ring(patches, coupling, delay):
    """Delayed logistic patches that each feed the next, and their exact growth rate."""
    present = coupling * (np.roll(np.eye(patches), 1, axis=1) - np.eye(patches))
    modes = np.linalg.eigvals(present)
    exact = max(
        (modes + lambertw(-0.4 * delay * np.exp(-modes * delay), k) / delay).real.max() for k in (-1, 0, 1)
    )
    return Linearisation(np.array([present, -0.4 * np.eye(patches)]), np.array([0, delay])), exact


@pytest.mark.parametrize("coupling", [0, 0.01, 0.7])
@pytest.mark.parametrize("delay", [0.2, 1, 3.9, 12])
def test_the_growth_rate_of_thirty_patches(coupling, delay):
    linear, exact = ring(30, coupling, delay)
    assert linear.growth() == pytest.approx(exact, abs=1e-5)


def test_the_leading_root_alone_agrees_with_the_list_of_roots():
    random = np.random.RandomState(0)
    for _ in range(5):
        matrices = random.standard_normal((3, 10, 10)) / 6 - [[[1]], [[0]], [[0]]] * np.eye(
            10
        ) * random.uniform(0, 3)
        linear = Linearisation(matrices, np.array([0, *random.uniform(0.5, 4, 2)]))
        assert linear.growth() == pytest.approx(linear.roots()[0].real, abs=1e-6)


@pytest.mark.parametrize("v", [2, -2])
def test_a_drift_turns_the_roots_against_its_direction(v):
    """u = exp(lambda t + i k x) gives lambda = -i k v - exp(-lambda), whose roots have no conjugates."""
    shift = -0.5j * v
    exact = sorted((shift + lambertw(-np.exp(-shift), k) for k in range(-2, 3)), key=lambda root: -root.real)
    assert hb.roots(DRIFT, {"v": v}, wavenumber=0.5)[:2] == pytest.approx(exact[:2])


@pytest.mark.parametrize("v", [1, -1])
def test_the_critical_delay_under_a_drift_may_have_a_negative_frequency(v):
    """i w = -i k v - exp(-i w tau) holds at |w| = 1 + k |v|, after a quarter of a turn."""
    assert hb.critical_delay(DRIFT, {"v": v}, wavenumber=0.5) == pytest.approx(np.pi / 2 / 1.5)


def test_near_picks_the_nearest_equilibrium():
    model = {"equations": {"N": "-(N - 1)*(N - 2)*(N - 5)", "P": "N - P"}}
    assert [hb.roots(model, near={"N": near}).real.sum() for near in (0.8, 2.3, 4.5)] == pytest.approx(
        [-5, 2, -13]
    )
