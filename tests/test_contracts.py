"""What users of SciPy and joblib expect, and that a refit is made as its fit was."""

import math
import os
import signal
import threading
import time

import joblib
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate
from statsmodels.tools.sm_exceptions import ValueWarning

import statsmodels_logconcave as lc
from statsmodels_logconcave.solver.mixture import search

rng = np.random.default_rng(0)
LINE, PLANE = rng.gamma(3, size=120), rng.gamma(3, size=(60, 2))
GROUP = np.arange(120) % 2
TWO = LINE + 12 * GROUP


def density(x=LINE, **options):
    return lc.LogConcaveDensity(x).fit(**options)


RESULTS = {
    "plain": density,
    "smoothed": lambda: density().smooth(),
    "predictive": lambda: density().predictive(),
    "transformed": lambda: density(transform="log"),
    "censored": lambda: lc.CensoredLogConcaveDensity.from_events(LINE.clip(0, 5), LINE < 5).fit(),
    "mixture": lambda: lc.LogConcaveMixture(TWO).fit(),
    "plane": lambda: density(PLANE),
}
LAWS = {name: lambda fit=fit: fit().dist for name, fit in RESULTS.items() if name != "plane"}
LAWS["marginal"] = lambda: density(PLANE).dist.marginal(0)


@pytest.mark.parametrize("name", RESULTS)
def test_random_state_is_taken_as_scipy_takes_it(name):
    res = RESULTS[name]()
    for source in (res, res.dist):
        expected = source.rvs(4, rng=7)
        assert_array_equal(source.rvs(size=4, random_state=7), expected)
        assert_array_equal(source.rvs(4, np.int64(7)), expected)
        state = np.random.RandomState(7)
        first, second = (source.rvs(4, random_state=state) for _ in range(2))
        assert (first != second).all()
        assert_array_equal(source.rvs(4, random_state=np.random.RandomState(7)), first)
        with pytest.raises(TypeError, match="only one"):
            source.rvs(4, random_state=1, rng=1)


@pytest.mark.parametrize("name", LAWS)
def test_expect_takes_scipys_arguments(name):
    law = LAWS[name]()
    x = np.linspace(2, 4, 4001)
    part, mass = (integrate.simpson(x**power * law.pdf(x), x=x) for power in (2, 0))
    assert_allclose(law.expect(np.square, 2, 4), part, rtol=1e-4)
    assert_allclose(law.expect(np.square, 2, 4, True, epsabs=1e-9), part / mass, rtol=1e-4)
    assert_allclose(law.expect(lb=None, ub=None, conditional=True), law.mean(), rtol=1e-5)
    with pytest.raises(ValueError, match="too little"):
        law.expect(lb=-1e9, ub=-1e8, conditional=True)
    with pytest.raises(TypeError, match="'lower'"):
        law.expect(lower=2)


def test_the_mean_beyond_a_far_quantile_agrees_with_the_survival_function():
    law = density().predictive().dist
    far = law.isf(1e-9)
    excess = integrate.quad(lambda t: law.sf(t) / 1e-9, far, far + 200)[0]
    assert_allclose(law.expect(lb=far, conditional=True), far + excess, rtol=1e-5)


PARALLEL = {
    "mixture": lambda: lc.LogConcaveMixture(TWO).fit(n_starts=3).llf,
    "cross-validation": lambda: lc.LogConcaveMixture(TWO).cross_validate([1, 2], 2).heldout_llf,
    "classifier": lambda: lc.LogConcaveDiscriminant(GROUP, TWO).fit().llf,
    "bootstrap": lambda: density().bootstrap(lambda law: law.median(), 9, rng=0).bse,
    "projection": lambda: lc.projection_test(PLANE, 9, rng=0).null_distribution,
}


@pytest.mark.filterwarnings("ignore:.*multi-threaded.*fork:DeprecationWarning")
@pytest.mark.parametrize("name", PARALLEL)
@pytest.mark.parametrize(
    "config", [{}, {"require": "sharedmem"}, {"backend": "multiprocessing"}], ids=str
)
def test_an_enclosing_parallel_config_is_obeyed(name, config, monkeypatch):
    alone, sizes, real = PARALLEL[name](), [], joblib.Parallel
    monkeypatch.setattr(joblib, "Parallel", lambda n, **more: sizes.append(n) or real(n, **more))
    with joblib.parallel_config(n_jobs=2, **config):
        assert_array_equal(PARALLEL[name](), alone)
    assert sizes == [2]


@pytest.mark.skipif(os.name != "posix", reason="sends itself a signal")
def test_ctrl_c_stops_the_workers_of_a_mixture(monkeypatch):
    started, ended, real = threading.Event(), [], search.run_em

    def endless(rows, posteriors, settings, on_step):
        if not started.is_set():
            started.set()
            threading.Timer(0.2, os.kill, (os.getpid(), signal.SIGINT)).start()
        try:
            return real(rows, posteriors, settings._replace(tol=-1.0, maxiter=10**9))
        finally:
            ended.append(True)

    lc.LogConcaveMixture(TWO).fit()  # compile
    monkeypatch.setattr(search, "run_em", endless)
    with pytest.raises(KeyboardInterrupt):
        lc.LogConcaveMixture(TWO).fit(n_jobs=2)
    deadline = time.monotonic() + 60
    while len(ended) < 2 and time.monotonic() < deadline:
        time.sleep(0.01)
    assert len(ended) == 2


def test_too_many_rows_are_refused_before_any_fit(monkeypatch):
    def fail(*args, **options):
        raise AssertionError("work began")

    monkeypatch.setattr("statsmodels_logconcave.mixture.fitting.search", fail)
    monkeypatch.setattr("statsmodels_logconcave.discriminant.model.solve", fail)
    rows = np.random.default_rng(0).normal(size=(30_000, 2))
    for limit in (1000, 20_000):  # the second needs a look at how far the components overlap
        with pytest.raises(ValueError, match="One component would hold at least"):
            lc.LogConcaveMixture(rows).fit(max_points=limit)
    with pytest.raises(AssertionError, match="work began"):
        lc.LogConcaveMixture(rows + 99 * (np.arange(30_000) % 2)[:, None]).fit(max_points=20_000)
    with pytest.raises(ValueError, match=r"Class True cannot.*29,900 distinct rows"):
        lc.LogConcaveDiscriminant(np.arange(30_000) >= 100, rows).fit(max_points=1000)


@pytest.mark.parametrize("transform", [None, "log"])
def test_a_bootstrap_keeps_the_grid(transform):
    grid = np.arange(0.01, 12, 1.5)
    res = density(grid=grid, transform=transform)

    def off_grid(law):
        knots = np.exp(law.mapped.knots) if transform else law.knots
        return np.abs(knots[1:-1, None] - grid).min(axis=1).max(initial=0.0)

    assert res.bootstrap(off_grid, 9, rng=0).replicates.max() < 1e-9
    coarse = density(grid=3).smooth().bootstrap(lambda law: law.unsmoothed.knots.size, 9, rng=0)
    assert coarse.replicates.max() <= 3


def test_a_bootstrap_keeps_max_points(monkeypatch):
    monkeypatch.setattr("statsmodels_logconcave.solver.multivariate.limits.MOST_ROWS", {2: 20})
    res = density(PLANE, max_points=math.inf)
    assert res.bootstrap(lambda law: law.mean()[0], 3, rng=0).failed == 0


@pytest.mark.parametrize(("side", "end"), [(1, r"\(np\.inf"), (0, r"\(-np\.inf")])
def test_a_blank_end_is_not_dropped_in_silence(side, end):
    ends = [LINE.copy(), LINE.copy()]
    ends[side][:30] = np.nan
    with pytest.raises(ValueError, match=end) as caught:
        lc.CensoredLogConcaveDensity(*ends)
    assert "drop" not in str(caught.value)
    with pytest.warns(ValueWarning, match="biases"):
        assert lc.CensoredLogConcaveDensity(*ends, missing="drop").fit().nobs == 90


def test_a_series_that_seems_to_hold_the_term_already_warns():
    data = pd.DataFrame({"a": 1000 + 100 * LINE})
    res = lc.LogConcaveDensity.from_formula("np.log(a)", data).fit()
    assert_allclose(res.cdf(np.log(data.a)), res.cdf(data.a))
    with pytest.warns(ValueWarning, match="look like those of np.log"):
        res.cdf(np.log(data.a[:9]))
