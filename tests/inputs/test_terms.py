"""A term means the same in any type of column, at the fit and on new rows."""

import io
import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats  # noqa: F401
from statsmodels.tools.sm_exceptions import ValueWarning

import statsmodels_logconcave as lc

pytestmark = [
    pytest.mark.usefixtures("engine"),
    pytest.mark.filterwarnings("ignore::statsmodels.tools.sm_exceptions.EstimationWarning"),
]
N, RISKS = 60, ["low", "medium", "high"]
SEEDS = st.integers(0, 2**32)


def table(seed=0):
    rng = np.random.default_rng(seed)
    columns = {
        "y": rng.gamma(3, size=N),
        "x": rng.uniform(1, 9, N),
        "age": rng.permutation(N) + 40,
        "k": rng.permutation(N) % 3 + 1,
        "a": rng.permutation(N) % 2 == 0,
        "b": rng.permutation(N) % 3 == 0,
        "g": np.array(list("uvw"))[rng.permutation(N) % 3],
        "risk": pd.Categorical.from_codes(rng.permutation(N) % 3, RISKS, ordered=True),
        "t": pd.Timestamp("2020-03-01") + pd.to_timedelta(30 * rng.permutation(N), "D"),
    }
    return pd.DataFrame(columns).set_axis(rng.permutation(N) + 100)


def model(right, data, **options):
    return lc.LogConcaveRegression.from_formula(f"y ~ {right}", data, **options)


def fit(right, data):
    return model(right, data).fit("score", cov_type="fisher")


def without_data(res):
    file = io.BytesIO()
    res.save(file, remove_data=True)
    return pickle.loads(file.getvalue())


def own_zscore(x):
    return (x - x.mean()) / x.std()


def winsorized(x):
    return x.clip(upper=x.quantile(0.9))


def is_old(age):
    return [value > 70 for value in age]


def imputed(x):
    return x.fillna(5.0)


# Each has a value for any new row.
TERMS = [
    *("x + g + a", "C(k):x", "I(age**2) + I(age**12 / 1e20)", "I(a + b)", "I(k - age)", "I(a * x)"),
    *("I(x - x.mean())", "I((x - np.mean(x)) / np.std(x))", "I(x > x.median())", "I(x / len(x))"),
    *("center(x) + standardize(age)", "bs(x, df=4)", "I(center(x) / center(x).max())"),
    *("pd.qcut(x, 3)", "C(pd.cut(age, 3))", "pd.cut(x, 4, labels=False, right=False)"),
    *("I(risk > 'low')", "risk", "I(risk.cat.codes * 100)", "I(g == 'u')", "np.where(a, x, 0)"),
    *("I((t - t.min()).dt.days)", "I(t.dt.year**3 / 1e9)", "g.map(x.groupby(g).mean())"),
    *("x.clip(upper=x.quantile(0.8))", "I(np.log(x).apply(lambda k: k**2))", "I(~a & (k > 1))"),
]
# These have one only among the fitted rows.
RELATIVE = [
    *("x.rank()", "stats.zscore(x)", "own_zscore(x)", "winsorized(x)", "pd.factorize(g)[0]"),
    *("I(x.groupby(g).transform('mean'))", "I(g.astype('category').cat.codes)", "x.cumsum()"),
    "np.arange(len(x))",
]


@pytest.mark.parametrize("right", TERMS)
def test_a_fitted_row_gets_its_fitted_value_alone_or_among_others(right):
    seed = TERMS.index(right)
    data, rng = table(seed), np.random.default_rng(seed)
    res = fit(right, data)
    for version in (res, without_data(res)):
        for size in (1, 7):
            rows = data.iloc[rng.integers(N, size=size)]
            # Plain lists have lost the labels, the order of the categories and the dtypes.
            plain = rows.assign(t=rows.t.astype(str), a=1 * rows.a, k=1.0 * rows.k).to_dict("list")
            for new in (rows, plain, rows.astype(object)):
                assert_allclose(version.predict(new), res.fittedvalues[rows.index], rtol=1e-7)


@pytest.mark.parametrize("term", RELATIVE)
def test_a_term_that_needs_the_other_rows_is_fitted_but_refuses_new_ones(term):
    data = table()
    res = fit(term, data)
    for version in (res, without_data(res)):
        assert_allclose(version.predict(data[:30:-7]), res.fittedvalues[:30:-7])
        with pytest.raises(ValueError, match="depends on the other rows") as caught:
            version.predict(data[5:20].reset_index())
        assert term[:8] in str(caught.value)


def test_lags_and_running_totals_of_new_rows():
    data = table().reset_index(drop=True)
    lagged, running = fit("x.shift(1)", data[:50]), fit("x.cumsum()", data[:50])
    assert_allclose(lagged.predict(data[49:]), lagged.params @ [[1] * 11, data.x[49:].shift(1)])
    assert_allclose(running.predict(data), running.params @ [[1] * N, data.x.cumsum()])


def test_a_series_carries_its_terms_on():
    data = table()[["y", "x"]].reset_index(drop=True)
    written = data.assign(u=data.x - data.x[:50].mean(), v=np.arange(N), w=data.x.cumsum())
    found, right = (
        lc.LogConcaveAR.from_formula(formula, written[:50]).fit("score", cov_type="fisher")
        for formula in ("y ~ I(x - x.mean()) + np.arange(len(x)) + x.cumsum()", "y ~ u + v + w")
    )
    assert_allclose(found.forecast(10, data[50:]), right.forecast(10, written[50:]))


@pytest.mark.parametrize("term", ["I(x - x.mean())", "center(x)", "np.where(x > 5, x, -x)"])
def test_a_density_keeps_what_its_terms_have_learnt(term):
    data = table()
    res = lc.LogConcaveDensity.from_formula(term, data).fit()
    for version in (res, without_data(res)):
        assert_allclose(version.cdf({"x": data.x[:3].tolist()}), res.cdf(res.model.endog[:3]))
        assert np.isnan(version.cdf({"x": [np.nan]})).all()


def retyped(data, rng):
    """Return the same values in other types."""
    kinds = {
        "age": ["int8", "uint8", "int16", "uint64", "Int8", "float32", "float16", float, object],
        "k": ["int8", "uint32", "UInt8", object],
        "a": ["boolean", object],
        "g": ["string", "category", object],
        "t": ["datetime64[s]", "datetime64[ns]"],
    }
    return data.astype({label: own[rng.integers(len(own))] for label, own in kinds.items()})


CONTAINERS = [
    lambda frame: frame,
    lambda frame: frame.to_dict("series"),
    lambda frame: frame.set_axis([0, 1] * (N // 2)),
    lambda frame: frame.convert_dtypes(dtype_backend=pytest.importorskip("pyarrow") and "pyarrow"),
    lambda frame: pytest.importorskip("pyarrow").table(frame),
    lambda frame: pytest.importorskip("pyarrow") and pytest.importorskip("polars").DataFrame(frame),
]


@pytest.mark.slow
@settings(max_examples=15)
@given(SEEDS, st.sampled_from(CONTAINERS))
def test_the_same_numbers_in_any_type_table_or_order_give_the_same_fit(seed, container):
    right = "I(age**3) + I(k - age) + I(a + b) + g + I(risk > 'low') + I(t.dt.month)"
    data, rng = table(seed), np.random.default_rng(seed)
    order = rng.permutation(N)
    other = retyped(data, rng).iloc[order]
    if container is CONTAINERS[-1]:  # polars has the order of categories only in an Enum
        right = right.replace("I(risk > 'low')", "I(risk != 'low')")
    found, expected = fit(right, container(other)), fit(right, data)
    assert_allclose(found.model.exog, expected.model.exog[order])
    assert_allclose(found.fittedvalues, expected.fittedvalues.iloc[order], rtol=1e-4)


def test_arithmetic_is_that_of_real_numbers():
    data = table()
    age, a, b = (data[label].to_numpy(float) for label in ("age", "a", "b"))
    for term, values in {
        "np.log(np.power(age, 15))": 15 * np.log(age),
        "I(age**-1)": 1 / age,
        "I(a + b)": a + b,
        "I((age > 50) + (age > 70))": np.digitize(age, [50.5, 70.5]),
        "I(t.dt.year**3)": data.t.dt.year.to_numpy(float) ** 3,
        "I(age.astype(str).str.len()):x": 2 * data.x,
        "I(a ^ b)": a != b,
    }.items():
        assert_allclose(model(term, data).exog[:, 1], values, err_msg=term)


@pytest.mark.parametrize("formula", ["y ~ I(age^2)", "y ~ np.log(1 + x^2)", "I(age^k) ~ x"])
def test_a_caret_between_numbers_is_refused(formula):
    with pytest.raises(ValueError, match=r"Write \*\* for a power"):
        lc.LogConcaveRegression.from_formula(formula, table())


@pytest.mark.parametrize("right", ["x + x**2", "g + np.log(x) ** 2"])
def test_a_power_that_the_grammar_takes_is_warned_of(right):
    with pytest.warns(ValueWarning, match=r"as in I\(.*\*\*2\)"):
        model(right, table())


@pytest.mark.parametrize(
    "term",
    [
        *("I(age >= 65)", "np.where(age > 65, 1, 0)", "age.isin([41, 55])", "is_old(age)"),
        *("C(np.digitize(age, [55, 70]))", "I(g == 'u')", "I(g != 'u')", "I(risk > 'low')"),
        *("I(~a)", "I(a * x)", "I(t > '2022')", "center(age)", "bs(age, df=4)", "a", "C(k)"),
        *("I(age > np.median(age))", "I(age - age.values.mean())", "age.between(50, 70)"),
    ],
)
def test_a_blank_costs_its_row_and_predicts_nan(term):
    data = table()
    gaps = data.drop(data.index[3]).reindex(data.index).assign(y=data.y)
    res, right = fit(term, gaps), fit(term, data.drop(data.index[3]))
    assert_allclose(res.model.exog, right.model.exog)
    for version in (res, right, without_data(right)):
        assert_allclose(version.predict(gaps[:5]), right.fittedvalues.reindex(data.index[:5]))
        assert version.predict(gaps[3:4]).isna().all()
    with pytest.raises(ValueError, match="missing values in 1 of the rows"):
        model(term, gaps, missing="raise")


def test_a_column_may_be_half_blank_or_named_like_a_missing_value():
    data = table().assign(na=lambda rows: rows.age.where(np.arange(N) >= N // 2))
    for term in ("I(na > 70)", "bs(na, df=4)"):
        res = fit(term, data)
        assert res.nobs == N // 2
        assert_allclose(res.predict(data[-3:].to_dict("list")), res.fittedvalues[-3:])


def test_a_blank_that_does_not_matter_or_is_provided_for_keeps_its_row():
    data = table()
    data["x"] = data.x.where(data.a)
    for term in ("np.where(a, x, 0)", "I(a & (x > 5))", "x.fillna(0)", "x.isna()", "imputed(x)"):
        res = fit(term, data)
        assert res.nobs == N
        assert_allclose(without_data(res).predict(data[~data.a][:1]), res.fittedvalues[~data.a][:1])
    assert model("I(age.diff() > 0)", data).nobs == N - 1
    with pytest.raises(ValueError, match=r"center\(age.diff\(\)\) .* missing in every row"):
        model("center(age.diff())", data)


@pytest.mark.parametrize("style", ["{}", "{},5", "${},000", " {}%"])
def test_numbers_as_text_are_warned_of(style):
    data = table().assign(s=[style.format(j % 12) for j in range(N)])
    with pytest.warns(ValueWarning, match="s holds numbers as text"):
        model("s", data)
    with pytest.warns(ValueWarning, match=r"because of '\?'"):
        model("k", data.assign(k=data.k.astype(object).where(data.age > 45, "?")))
    assert model("C(s)", data).df_model == 11
    assert model("k", data.astype({"k": str})).df_model == 2


@pytest.mark.parametrize(
    ("right", "new"),
    [
        ("x", {"x": ["1.5"]}),
        ("a", {"a": [2]}),
        ("I(g == 'u')", {"g": [1]}),
        ("I(risk > 'low')", {"risk": ["extreme"]}),
        ("I(t.dt.month)", {"t": [2020]}),
        ("I(t.dt.month)", {"t": pd.to_datetime(["2020-01-01"], utc=True)}),
        ("C(k)", {"k": [1.5]}),
    ],
)
def test_a_new_column_that_cannot_take_the_fitted_type_is_named(right, new):
    with pytest.raises(ValueError, match=rf"'{min(new)}'|\({min(new)}\)"):
        fit(right, table()).predict(new)


def test_columns_may_share_a_name_with_a_function():
    data = table()
    renamed = data.rename(columns={"y": "C", "x": "I", "age": "np"}).assign(log=[[]] * N)
    found = lc.LogConcaveRegression.from_formula("C ~ I(I**2) + C(k) + np.log(np)", renamed)
    assert_array_equal(found.exog, model("I(x**2) + C(k) + np.log(age)", data).exog)


def test_variables_from_outside_the_data_never_stand_in_for_new_rows():
    data, new = table(), table(1).set_axis(table().index)
    z, other = data.x.to_numpy(), data[::-1]  # noqa: F841
    for right in ("age + z", "age + I(other.x)", "age + I(other['x'])"):
        res = lc.LogConcaveRegression.from_formula(f"y ~ {right}", data).fit("score")
        assert_array_equal(res.model.exog, model("age + x", data).exog)
        assert_allclose(res.predict(data), res.fittedvalues)
        with pytest.raises(ValueError, match="outside the data"):
            res.predict(new)


@pytest.mark.parametrize("left", ["log(y)", "`net pay`", "{y * 2}", "scale(y)", "exp(-`net pay`)"])
def test_the_left_side_is_read_by_the_engine_in_use(left, engine):
    if engine == "patsy":
        pytest.skip("this is formulaic's syntax")
    data = table().assign(**{"net pay": lambda rows: rows.y + 1})
    ols, ours = (
        smf.ols(f"{left} ~ x", data),
        lc.LogConcaveRegression.from_formula(f"{left} ~ x", data),
    )
    assert_allclose(ours.endog, ols.endog)
    assert ours.endog_names == ols.endog_names
    assert_allclose(lc.LogConcaveDensity.from_formula(left, data).endog, ols.endog)
    labels = lc.LogConcaveDiscriminant.from_formula(f"{{`net pay` > 4}} ~ {left}", data)
    assert list(labels.classes) == [False, True]
