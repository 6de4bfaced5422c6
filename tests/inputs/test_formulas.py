"""Formulas mean what they do for OLS, under each engine, also after saving."""

import copy
import io
import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from statsmodels.iolib.summary2 import summary_col

import statsmodels_logconcave as lc

OPTIONS = getattr(statsmodels.formula, "options", None)
pytestmark = pytest.mark.usefixtures("engine")
FORMULAS = [
    "y ~ x + C(g)",
    "y ~ x * g + z",
    "y ~ 0 + g + x",
    "np.log(z) ~ x:g + I(x**2)",
    "y ~ bs(x, df=4) + center(z)",
    "y ~ Q('a b') + flag + C(k)",
    "y ~ 1",
    "y ~ z:g + x + k:x + C(k) + g:C(k) + z",
    "np.sqrt(z) ~ C(g, Treatment('b')) + C(k, Sum) + cr(x, df=4, constraints='center')",
    "y ~ (x + z + flag) ** 2 + C(k, levels=[2, 0, 1]) - 1",
]


@pytest.fixture
def data():
    rng, n = np.random.default_rng(0), 90
    columns = {"x": rng.normal(size=n), "z": 1 + rng.random(n), "a b": rng.random(n)}
    columns |= {"g": rng.choice(list("abc"), n), "flag": rng.random(n) < 0.5, "k": np.arange(n) % 3}
    frame = pd.DataFrame(columns, index=[f"r{i}" for i in range(n)])
    return frame.assign(y=frame.x + (frame.g == "b") + rng.exponential(size=n))


def fit(formula, data, **options):
    model = lc.LogConcaveRegression.from_formula(formula, data, eval_env=1, **options)
    return model.fit(starts=2, cov_kwds={"reps": 20})


@pytest.mark.parametrize("formula", FORMULAS)
def test_design_and_new_rows_are_those_of_ols(formula, data):
    data.loc["r3", "y"] = data.loc["r5", "g"] = np.nan
    res, ols = fit(formula, data), smf.ols(formula, data).fit()
    assert list(res.params.index) == list(ols.params.index)
    assert (
        res.resid.index.equals(ols.resid.index) and res.model.endog_names == ols.model.endog_names
    )
    assert_allclose(res.model.exog, ols.model.exog)
    assert res.wald_test_terms().table.index.equals(ols.wald_test_terms(scalar=True).table.index)

    stored = io.BytesIO()
    res.save(stored, remove_data=True)
    stored.seek(0)
    new = data.loc[["r9", "r1"]].drop(columns="y")
    for version in (res, copy.deepcopy(res), lc.LogConcaveRegressionResults.load(stored)):
        pd.testing.assert_series_equal(version.predict(new), res.fittedvalues[new.index])
        assert str(version.summary()) == str(res.summary())


def test_the_callers_functions_and_variables(data):
    power, outside, column = 3, data.z.to_numpy(), "z"  # noqa: F841

    def bent(values):
        return np.abs(values)

    res = lc.LogConcaveRegression.from_formula("y ~ bent(x) + I(z**power)", data).fit()
    assert_allclose(res.predict({"x": -2, "z": 2}), res.params @ [1, 2, 8])
    loaded = pickle.loads(pickle.dumps(res))  # a local function cannot be stored
    assert_allclose(loaded.predict([1, 2, 8], transform=False), res.params @ [1, 2, 8])
    with pytest.raises(ValueError, match="bent"):
        loaded.predict(data)
    assert_allclose(fit("y ~ outside", data).params, fit("y ~ z", data).params)
    assert_allclose(fit("y ~ Q(column)", data).predict(data), fit("y ~ z", data).fittedvalues)
    with pytest.raises(ValueError, match="bent"):
        lc.LogConcaveRegression.from_formula("y ~ bent(x)", data, eval_env=-1)


def test_subset_missing_rows_and_weights_stay_aligned(data):
    data.loc["r70", "x"] = np.nan
    weights, subset = 1 + data.z**3, data.index[:20:-1]
    rows = data.loc[subset].dropna()
    expected = fit("y ~ x", rows, weights=weights[rows.index].to_numpy()).params
    for given in (weights, weights.tolist(), weights[::-1], "w"):
        res = fit("y ~ x", data.assign(w=weights), subset=subset, weights=given)
        assert_allclose(res.params, expected)
    with pytest.raises(ValueError, match=r"r70.*missing='drop'"):
        fit("y ~ x", data, missing="raise")


def test_new_rows_with_gaps_repeated_labels_and_unseen_categories(data):
    res = fit("y ~ x + g", data.set_axis([0, 1] * 45))
    new = pd.DataFrame({"x": [np.nan, 1, 2, 3], "g": ["a", "b", None, "a"]}, index=[7, 7, 7, 1])
    expected = [np.nan, res.params[["Intercept", "g[T.b]", "x"]].sum(), np.nan]
    for rows in (new, new.astype({"g": "category"}), new.convert_dtypes()):
        assert_allclose(res.predict(rows)[:3], expected)
    assert res.get_prediction(new).summary_frame().index.equals(new.index)
    assert_allclose(res.predict(new.iloc[1]), expected[1])
    assert res.predict(new[:1]).isna().all() and res.predict(new[:0]).empty
    for unseen in (["zz"], pd.Categorical(["zz"])):
        with pytest.raises(ValueError, match=r"category that the fit has not seen.*zz"):
            res.predict(pd.DataFrame({"x": [1.0], "g": unseen}))
    with pytest.raises(ValueError, match="cannot be evaluated"):
        res.predict({"g": ["a"]})
    with pytest.raises(ValueError):
        res.predict({"x": ["1"], "g": ["a"]})
    with pytest.raises(TypeError, match="transform=False"):
        res.predict(np.ones((2, 4)))


def test_nullable_and_object_columns_are_numbers(data):
    data.loc["r4", "x"] = np.nan
    expected = fit("y ~ x + g + C(k)", data).params
    for frame in (data.convert_dtypes(), data.astype(object), data.to_dict("list")):
        pd.testing.assert_series_equal(fit("y ~ x + g + C(k)", frame).params, expected)
    res = fit("y ~ x + g", data.astype({"g": pd.CategoricalDtype(["c", "a", "b"])}))
    assert_allclose(res.predict(data[:1].astype({"g": "category"})), res.fittedvalues[:1])


def test_a_fit_outlives_the_engine_setting_and_edits_of_the_data(data, engine, monkeypatch):
    res, new = fit("y ~ center(x) + g", data), data[:3].copy()
    data["x"] += 100
    if OPTIONS is not None:
        pytest.importorskip("formulaic")
        monkeypatch.setattr(OPTIONS, "formula_engine", {"patsy": "formulaic"}.get(engine, "patsy"))
    assert_allclose(pickle.loads(pickle.dumps(res)).predict(new), res.fittedvalues[:3])


def test_remove_data_leaves_a_small_file(data):
    many = pd.concat([data] * 30).assign(y=np.random.default_rng(0).random(2700))
    res = fit("y ~ x + g", many)
    res.remove_data()
    assert len(pickle.dumps(res)) < 8000
    with pytest.raises(ValueError, match="remove_data"):
        _ = res.resid


def test_statsmodels_tools_accept_the_results(data):
    res, ols = fit("y ~ x + g", data), smf.ols("y ~ x + g", data).fit()
    table = summary_col([ols, res], stars=True, info_dict={"N": lambda fit: f"{fit.nobs:.0f}"})
    assert f"({res.bse['x']:.4f})" in str(table)
    pairs = res.t_test_pairwise("g").result_frame
    assert_allclose(pairs.loc["b-a", "std err"], res.bse["g[T.b]"])
    assert_allclose(res.t_test("g[T.b] = 0").pvalue, res.pvalues["g[T.b]"])
    assert list(res.cov_params().columns) == list(res.conf_int().index) == res.model.exog_names


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("x + z", "two sides"),
        ("y + z ~ x", "one variable"),
        ("g ~ x", "text"),
        ("y ~ absent", "absent"),
        ("y ~ x +", "cannot be evaluated"),
        ("y ~ np.log(k)", "infinite"),
        ("y ~ x + z + I(x - z)", "collinear"),
    ],
)
def test_bad_formulas(data, formula, message):
    with pytest.raises((ValueError, TypeError), match=message):
        fit(formula, data)
