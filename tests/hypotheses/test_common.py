"""What all the tests promise: their input, their results, and their use by fitted models."""

import dataclasses
import io

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from optimality import SHAPES
from statsmodels.tools.sm_exceptions import EstimationWarning, HypothesisTestWarning

import statsmodels_logconcave as lc
from statsmodels_logconcave.hypotheses.logconcavity import run_error_test

METHODS = ["trace", "multiscale", "permutation", "projection"]
NAME = "_<b>$\\x$,&"
X = pd.Series(np.random.default_rng(0).gamma(3, size=60), name=NAME)


def run(method, x=X, **options):
    options = {"reps": 19, "rng": 0, **options}
    if method == "two_sample":
        return lc.two_sample_test(x[:25], x[25:], **options)
    return getattr(lc, f"{method}_test")(x, **options)


def assert_same(one, other):
    assert tuple(one) == tuple(other)
    assert_array_equal(one.null_distribution, other.null_distribution)


@pytest.mark.parametrize("method", [*METHODS, "two_sample"])
class TestEveryResult:
    def test_is_frozen_and_unpacks(self, method):
        statistic, pvalue = result = run(method)
        assert pvalue == (1 + (result.null_distribution >= statistic).sum()) / 20
        assert (result.reps, result.failed, result.nobs, result.step) == (19, 0, 60, 0)
        with pytest.raises(dataclasses.FrozenInstanceError):
            result.pvalue = 0.0
        with pytest.raises(ValueError, match="read-only"):
            result.null_distribution[0] = 0.0

    def test_depends_on_the_seed_alone(self, method):
        assert_same(run(method), run(method, n_jobs=2))
        assert (run(method).null_distribution != run(method, rng=1).null_distribution).any()

    def test_saves(self, method):
        result, file = run(method), io.BytesIO()
        result.save(file, remove_data=True)
        file.seek(0)
        loaded = type(result).load(file)
        assert_same(loaded, result)
        assert str(loaded.summary()) == str(result.summary())
        assert not loaded.null_distribution.flags.writeable

    def test_keeps_names_as_text(self, method):
        result = run(method, X.round(1))
        summary = result.summary()
        assert NAME in str(summary) and "0.1 (detected)" in str(summary)
        assert "<b>" not in summary.as_html() and "\\x" not in summary.as_latex()
        figure, ax = plt.subplots()
        assert result.plot(ax=ax) is figure
        figure.canvas.draw()


@pytest.mark.parametrize("method", METHODS)
class TestEveryTestOfLogConcavity:
    @pytest.mark.parametrize("digits", [0, 15])
    @pytest.mark.parametrize(("scale", "offset"), [(1e-9, 0), (1e9, 0), (1e3, 1e9)])
    def test_units_do_not_matter(self, method, digits, scale, offset):
        x = X.round(digits)
        one, other = run(method, x), run(method, offset + scale * x)
        assert_allclose(tuple(other), tuple(one), rtol=1e-5)

    @pytest.mark.parametrize("dim", [1, 2])
    def test_counts_are_repeated_rows(self, method, dim):
        rng = np.random.default_rng(1)
        rows, counts = rng.normal(size=(20, dim)).round(1), rng.integers(0, 3, 20)
        repeated = rng.permutation(np.repeat(rows, counts, axis=0))
        options = {"reps": 5, "scales": 2} if method == "multiscale" else {"reps": 5}
        assert_same(
            run(method, rows, freq_weights=counts, **options), run(method, repeated, **options)
        )

    @pytest.mark.parametrize("shape", SHAPES)
    @pytest.mark.filterwarnings("ignore::statsmodels.tools.sm_exceptions.HypothesisTestWarning")
    def test_hard_samples(self, method, shape):
        for n in (10, 100) if method == "projection" else (3, 5, 100):
            result = run(method, SHAPES[shape](np.random.default_rng(n), n), reps=9)
            assert result.failed == 0 and np.isfinite(result.null_distribution).all()

    def test_from_a_fit(self, method):
        fit = lc.LogConcaveDensity(X).fit()
        assert_same(fit.test_logconcavity(method, reps=19, rng=0), run(method))
        with pytest.raises(TypeError, match="repz is not an option"):
            fit.test_logconcavity(method, repz=19)
        with pytest.raises(ValueError, match="freq_weights"):
            lc.LogConcaveDensity(X, weights=X).fit().test_logconcavity(method)

    @pytest.mark.parametrize(
        ("x", "options", "message"),
        [
            ([1, 1, 1], {}, "constant"),
            ([1, 2], {}, "at least (3|10) "),
            ([1, 2, np.nan, 4], {}, "missing"),
            (np.c_[X, 2 * X], {}, "collinear"),
            (np.eye(9)[:, :7], {}, "7 columns|projection test needs at least 10"),
            (X, {"weights": X}, "freq_weights"),
            (X, {"freq_weights": X}, "whole numbers"),
            (X, {"reps": 0}, "reps"),
            (X, {"n_jobs": 0}, "n_jobs"),
            (X, {"step": -1}, "step"),
        ],
    )
    def test_bad_input(self, method, x, options, message):
        with pytest.raises(ValueError, match=message):
            run(method, x, **options)

    def test_two_values_warn(self, method):
        with pytest.warns(HypothesisTestWarning, match="only two distinct values"):
            assert run(method, np.arange(40) % 2 * 9).pvalue > 0.05
        assert run(method, np.arange(80) % 2 * 9, step=1).pvalue == 0.05


def test_transformed_rounding_warns():
    x = np.log(np.random.default_rng(2).lognormal(1, 0.5, 2000).round() + 1)
    with pytest.warns(HypothesisTestWarning, match="does not explain the ties"):
        run("trace", x)


def test_other_plots():
    result = run("multiscale", np.r_[X, X + 15])
    for kind in ("logdensity", "density", "scales", "null"):
        assert result.plot(kind).axes[0].get_title().endswith("p = 0.0500")
    marks = [line for line in result.plot().axes[0].lines if line.get_marker() == "o"]
    significant = result.dips.query("pvalue <= 0.05")["location"]
    assert [mark.get_xdata()[0] for mark in marks] == list(significant) != []
    assert run("two_sample").plot("null").axes[0].get_ylabel() == "Replicates"


def test_a_summary_with_tests_is_repeatable():
    first, second = (str(lc.LogConcaveDensity(X).fit().summary(tests=True)) for _ in range(2))
    assert first == second and f"{lc.trace_test(X, rng=0).pvalue:.4f}" in first


def error_test(y, groups, on_refit=lambda response: None, **options):
    def refit(response):
        on_refit(response)
        return response - (np.bincount(groups, response) / np.bincount(groups))[groups]

    resid = y - (np.bincount(groups, y) / np.bincount(groups))[groups]
    return run_error_test(resid, y, lambda errors: y - resid + errors, refit, **options)


@pytest.mark.parametrize("method", METHODS[:3])
def test_errors_of_a_model(method):
    rng, groups = np.random.default_rng(3), np.arange(400) % 2
    y, options = 20.3 * groups + rng.normal(size=400), {"method": method, "reps": 19, "rng": 0}
    assert error_test(y, groups, **options).pvalue > 0.05
    rounded = error_test(y.round(), groups, **options)
    assert rounded.pvalue > 0.05 and rounded.step == 1
    assert error_test(y + 8 * rng.integers(0, 2, 400), groups, **options).pvalue == 0.05


def test_failed_refits_are_reported():
    calls = []

    def on_refit(response):
        calls.append(response)
        if len(calls) in (3, 4):
            raise ArithmeticError("no luck")

    with pytest.warns(EstimationWarning, match="2 of 19.*no luck"):
        result = error_test(X.to_numpy(), np.arange(60) % 2, on_refit, reps=19, calibrate=False)
    assert (result.reps, result.failed, len(calls)) == (17, 2, 19)
    assert "17 (2 more failed)" in str(result.summary())
