"""Large systems, whose Newton systems are solved node by node."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import fracmodels as fm
from fracmodels.solvers.linearised import MANY


def food_web(seed):
    rng = np.random.default_rng(seed)
    growth, links = rng.uniform(0.2, 1, MANY), rng.uniform(0, 1, (MANY, MANY))
    web = links - links.T - np.eye(MANY)
    return lambda t, y: y * (growth + web @ y), rng.uniform(0.1, 2, MANY)


@pytest.mark.parametrize("seed", range(3))
def test_food_web_against_scipy(seed):
    (fun, y0), t = food_web(seed), np.linspace(0, 5, 51)
    expected = solve_ivp(fun, (0, 5), y0, "DOP853", t, rtol=1e-13, atol=1e-30).y
    np.testing.assert_allclose(fm.solve(fun, (0, 5), y0, 1)(t), expected, rtol=1e-7)


def test_absent_and_rare_species():
    fun, y0 = food_web(0)
    y0[:2] = 0, 1e-40
    rare = fm.solve(fun, (0, 5), y0, 0.8, t_eval=[1, 5]).y
    y0[1] = 1e-20
    assert not rare[0].any()
    np.testing.assert_allclose(1e20 * rare[1], fm.solve(fun, (0, 5), y0, 0.8, t_eval=[1, 5]).y[1], rtol=1e-7)


def test_populations_that_crash_under_forcing_and_recover():
    rates = np.linspace(0.5, 1, MANY)
    sol = fm.solve(lambda t, y: (t - 15) * rates * y, (0, 30), np.ones(MANY), 1)
    np.testing.assert_allclose(sol.y, np.exp(np.outer(rates, sol.t * (sol.t - 30) / 2)), rtol=1e-6)


@pytest.mark.parametrize("alpha", [0.6, np.linspace(0.3, 1, MANY)])
def test_stiff_decay_with_one_order_or_many(alpha):
    rates, t = np.geomspace(1e-2, 1e4, MANY), np.geomspace(1e-6, 1, 20)
    orders = np.broadcast_to(alpha, MANY)
    expected = [fm.mittag_leffler(-rate * t**a, a) for rate, a in zip(rates, orders, strict=True)]
    sol = fm.solve(lambda t, y: -rates * y, (0, 1), np.ones(MANY), alpha, rtol=1e-6, atol=1e-8)
    np.testing.assert_allclose(sol(t), expected, rtol=1e-5, atol=1e-7)
