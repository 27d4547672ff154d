import math

import numpy as np
import pytest
from scipy.integrate import quad

from fou_stream import simulate


def autocovariance(lag, hurst, lam):
    """The Fourier transform of the spectral density, by quadrature."""

    def density(omega):
        return math.gamma(2 * hurst + 1) * math.sin(math.pi * hurst) / math.pi / (lam**2 + omega**2)

    low = quad(
        lambda w: density(w) * math.cos(w * lag), 0, lam, weight="alg", wvar=(1 - 2 * hurst, 0)
    )[0]
    options = {"weight": "cos", "wvar": lag} if lag else {}
    return low + quad(lambda w: density(w) * w ** (1 - 2 * hurst), lam, np.inf, **options)[0]


class Impulses(np.random.Generator):
    """Draws that are 0 but for one, so that a path shows that draw's coefficients."""

    def __init__(self, index):
        super().__init__(np.random.PCG64())
        self.left = index

    def standard_normal(self, size=None):
        draws = (np.arange(size or 1) == self.left).astype(float)
        self.left -= size or 1
        return draws if size else draws[0]


def exact_covariance(n, **model):
    """A path is linear in its draws, so its covariance can be had without sampling."""
    rows = []
    while True:
        impulses = Impulses(len(rows))
        path = simulate(n, seed=impulses, **model)
        if impulses.left >= 0:
            return np.transpose(rows) @ rows
        rows.append(path)


@pytest.mark.parametrize("hurst", [0.1, 0.5, 0.7, 0.95])
def test_fbm_has_its_covariance(hurst):
    t = 0.5 * np.arange(300)[:, None]
    expected = 2 * (t ** (2 * hurst) + t.T ** (2 * hurst) - np.abs(t - t.T) ** (2 * hurst))
    assert np.allclose(
        exact_covariance(300, hurst=hurst, sigma=2, dt=0.5), expected, rtol=1e-8, atol=1e-8
    )


@pytest.mark.parametrize("hurst", [0.2, 0.5, 0.7, 0.9])
@pytest.mark.parametrize("lam", [0.01, 0.3, 3.0])
def test_fou_is_stationary_with_its_covariance(hurst, lam):
    covariance = exact_covariance(30, hurst=hurst, lam=lam)
    for lag in (0, 1, 5, 25):
        expected = pytest.approx(autocovariance(lag, hurst, lam), rel=1e-5, abs=1e-7)
        assert covariance[0, lag] == expected
        assert covariance[29, 29 - lag] == expected


@pytest.mark.parametrize("hurst", [0.02, 0.5, 0.98])
@pytest.mark.parametrize("lam", [1e-9, 1e-4, 0.05, 100])
@pytest.mark.parametrize("n", [0, 1, 5000])
def test_every_corner_gives_a_path(hurst, lam, n):
    path = simulate(n, hurst=hurst, lam=lam, seed=1)
    assert path.shape == (n,)
    assert np.isfinite(path).all()


def test_euler_steps_follow_the_papers_recursion():
    shocks = simulate(100, hurst=0.7, sigma=2, dt=0.1, kind="increment", seed=1)
    path = simulate(100, hurst=0.7, sigma=2, lam=2, dt=0.1, method="euler", y0=1, seed=1)
    assert path[0] == 1
    assert path[1:] == pytest.approx(0.8 * path[:-1] + shocks[:-1])


@pytest.mark.parametrize(
    "bad",
    [
        {"hurst": 1},
        {"lam": -1},
        {"sigma": -1},
        {"n": 1.5},
        {"kind": "x"},
        {"method": "x"},
        {"method": "euler", "lam": 3},
    ],
)
def test_bad_arguments_are_named(bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        simulate(**{"n": 10, "hurst": 0.5} | bad)


def test_the_length_may_be_a_numpy_integer():
    assert np.array_equal(
        simulate(np.int64(77), hurst=0.7, seed=1), simulate(77, hurst=0.7, seed=1)
    )
