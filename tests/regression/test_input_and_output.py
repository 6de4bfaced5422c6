"""Bad input, labels, summaries and plots of the regression."""

import csv
import io
import pickle

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from statsmodels.tools.sm_exceptions import EstimationWarning

import statsmodels_logconcave as lc

RNG = np.random.default_rng(0)
X = pd.DataFrame({"const": 1.0, "a": RNG.normal(size=80), "b": RNG.random(80)})
Y = (X.a + RNG.gamma(2, size=80)).rename("out")
HALF = (np.arange(80) % 2).astype(float)


@pytest.fixture(scope="module")
def res():
    return lc.LogConcaveRegression(Y, X).fit()


@pytest.mark.parametrize(
    ("endog", "exog", "message"),
    [
        (Y, X.assign(c=3 * X.a), "regressors 'a', 'c' are collinear"),
        (Y, X.assign(c=1e9 + X.b), "regressors 'const', 'b', 'c' are collinear"),
        (Y, X.assign(c=1e-9 * X.a + 1e-9 * X.b), "regressors 'a', 'b', 'c' are collinear"),
        (Y, X.assign(c=HALF, d=1 - HALF), "regressors 'const', 'c', 'd' are collinear"),
        (Y, X.assign(c=2), "regressors 'const', 'c' are collinear"),
        (Y, X.assign(c=0), "'c' is zero in every row"),
        (Y[:3], X[:3], "Too few rows"),
        (Y[:3], X[["a", "b"]][:3], "Too few rows"),
        (X @ [1e9, 0.1, 3], X, "exact fit"),
        (X.a + 1, X.a, "exact fit"),
        (np.ones(80), X, "constant"),
        (Y.where(X.index != 4), X, "endog has missing values.*label 4"),
        (Y, X.assign(b=-np.inf), "exog has infinite"),
        (Y, X.assign(b=X.b * 1e200), "'b'.*too extreme"),
        (Y, X[:70], "endog has 80 rows"),
        (Y, X.set_axis(X.index + 1), "index of exog"),
        (X, X, "one value for each"),
        ([], [], "empty"),
        (Y, None, "exog is None"),
        (Y, X.set_axis(["a", "a", "b"], axis=1), "named 'a'"),
    ],
)
def test_bad_data(endog, exog, message):
    with pytest.raises(ValueError, match=message):
        lc.LogConcaveRegression(endog, exog).fit()


@pytest.mark.parametrize(
    "options",
    [
        {"cov_type": "HC3"},
        {"cov_kwds": {"seed": 1}},
        {"cov_kwds": {"reps": 2}},
        {"cov_kwds": {"rng": -1}},
        {"cov_kwds": {"n_jobs": 0}},
        {"start_params": [1, 2]},
        {"starts": -1},
        {"tol": 0},
        {"maxiter": 0},
    ],
)
def test_bad_options_are_refused_by_fit(res, options):
    with pytest.raises(ValueError, match=next(iter(options.get("cov_kwds", options))).strip()):
        res.model.fit(**options)


@pytest.mark.parametrize("endog", [np.maximum(Y - 2, 0), Y > 2, (Y / 3).round()])
def test_a_discrete_or_censored_response_warns(endog):
    with pytest.warns(EstimationWarning, match="residuals are tied"):
        fit = lc.LogConcaveRegression(endog, X.drop(columns="a")).fit()
    assert "residuals are tied" in str(fit.summary())


def test_counts_in_groups_warn():
    groups = np.arange(72) % 6
    counts = np.random.default_rng(0).poisson(12, size=72) + groups
    with pytest.warns(EstimationWarning, match="residuals are tied"):
        lc.LogConcaveRegression(counts, np.eye(6)[groups]).fit()


def test_fine_rounding_and_huge_counts_do_not_warn():
    lc.LogConcaveRegression(Y.round(1), X.assign(a=HALF, b=X.b > 0.5)).fit()
    model = lc.LogConcaveRegression(Y, X, freq_weights=np.full(80, 10**9))
    assert model.fit(cov_type="fisher").bse.max() < 1e-4
    with pytest.raises(ValueError, match="too many to resample"):
        model.fit().summary()


def test_labels_follow_the_input_and_data_are_copied(res):
    assert res.resid.index.equals(X.index) and list(res.bse.index) == list(X.columns)
    assert_allclose(res.predict(X[["b", "a", "const"]].assign(other="text")), res.fittedvalues)
    assert_allclose(lc.LogConcaveRegression(Y, X[::-1]).fit().params, res.params)
    with pytest.raises(ValueError, match="lacks the column 'const'"):
        res.predict(X[["a", "b"]])
    with pytest.raises(ValueError, match="constant column"):
        res.predict(np.ones((5, 2)))

    y, exog = np.array(Y), np.array(X[["a", "const", "b"]])
    y[0] = exog[1, 0] = np.nan
    plain = lc.LogConcaveRegression(y, exog, missing="drop").fit()
    assert not np.isnan(y[1]) and plain.nobs == 78
    assert type(plain.params) is type(plain.conf_int()) is type(plain.predict()) is np.ndarray
    assert plain.model.exog_names == ["x1", "const", "x2"]


def test_pickles_hold_only_public_classes_and_plain_values(res):
    res.summary()
    seen = set()

    class Watcher(pickle.Unpickler):
        def find_class(self, module, name):
            if module.startswith("statsmodels"):
                seen.add(name)
            return super().find_class(module, name)

    loaded = Watcher(io.BytesIO(pickle.dumps(res))).load()
    assert seen - set(lc.__all__) == {"restore"}
    assert str(loaded.summary()) == str(res.summary())


def test_the_summary_shows_the_results(res):
    lines = list(csv.reader(io.StringIO(res.summary(alpha=0.1).as_csv())))
    rows = {row[0]: row[1:] for row in reversed(lines)}  # the first table with each name
    expected = [res.params.a, res.bse.a, res.tvalues.a, res.pvalues.a, *res.conf_int(0.1).loc["a"]]
    assert_allclose(np.array(rows["a"], float), expected, rtol=5e-3, atol=1e-3)
    assert_allclose(float(rows["Error mode:"][0]), res.error_dist.mode(), atol=1e-4)
    assert_allclose(float(rows["Error mode:"][2]), res.cov_deficit, rtol=1e-4)
    assert_allclose(float(rows["Error median:"][2]), res.error_dist.skewness(), atol=1e-3)
    assert "bootstrap of 200 replicates" in str(res.summary())


def test_names_stay_text():
    odd = r"<b>$\x$,_"
    fit = lc.LogConcaveRegression(Y.rename(odd), X[["const", "a"]].rename(columns={"a": odd})).fit()
    assert "<b>" not in fit.summary().as_html() and r"\x" not in fit.summary().as_latex()
    figure = fit.plot()
    figure.canvas.draw()  # as a formula, the name would not parse
    assert figure.axes[0].get_xlabel() == odd.replace("$", r"\$")


def test_plots_show_the_prediction(res):
    _, axis = plt.subplots()
    assert res.plot(ax=axis, alpha=0.2) is axis.figure
    band = axis.collections[1].get_paths()[0].vertices[:, 1]
    limits = res.get_prediction().conf_int(obs=True, alpha=0.2)
    assert_allclose([band.min(), band.max()], [limits.lower.min(), limits.upper.max()])
    assert res.plot(x="b").axes[0].get_xlabel() == "b"
    assert len(res.plot("diagnostics").axes) == 4
    with pytest.raises(ValueError, match="Choose one of"):
        res.plot(x="c")
    frame = X.assign(y=Y.where(X.index > 0))
    curve = lc.LogConcaveRegression.from_formula("y ~ a + I(a**2)", frame).fit()
    x, mean = curve.plot().axes[0].lines[0].get_data()
    assert_allclose(curve.predict({"a": x}), mean)


@pytest.mark.parametrize("model", [lambda y: lc.LogConcaveRegression(y, X), lc.LogConcaveAR])
def test_a_second_fit_on_the_same_axes_has_its_name_and_the_next_colour(model):
    (axis,) = model(Y).fit("score").plot(label="Placebo", color="C2").axes
    model(Y + 50).fit("score").plot(ax=axis, label="Drug")
    colours = {line.get_label(): line.get_color() for line in axis.lines}
    assert colours["Placebo"] == "C2" != colours["Drug"]
    assert axis.get_ylim()[0] < Y.median() < Y.median() + 50 < axis.get_ylim()[1]
