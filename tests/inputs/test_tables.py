"""Named columns, in whatever container, are matched by name and go through the formula."""

import functools

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from statsmodels.tools.sm_exceptions import ValueWarning

import statsmodels_logconcave as lc
from statsmodels_logconcave.base.inputs.engines import current_engine

N = 80
rng = np.random.default_rng(0)
DATA = pd.DataFrame({"g": ["u", "v"] * (N // 2), "b": rng.normal(5, 2, N), "one": 1.0})
DATA["a"] = np.exp(rng.normal(size=N) / 3 + 1.5 * (DATA.g == "v"))
DATA["y"] = 2 * np.log(DATA.a) - DATA.b + rng.gamma(3, size=N)
NEW = DATA[["y", "one", "b", "g", "a"]].iloc[:6].assign(a=lambda rows: rows.a * 1.01)
QUICK = {"method": "score", "cov_type": "sandwich"}


def polars(frame):
    return pytest.importorskip("polars").DataFrame(frame.to_dict("list"))


def subclass(frame):
    return type("Own", (pytest.importorskip("polars").DataFrame,), {})(frame.to_dict("list"))


TABLES = {
    "subclass": subclass,
    "dask": lambda frame: pytest.importorskip("dask.dataframe").from_pandas(frame, 2),
    "narwhals": lambda frame: pytest.importorskip("narwhals").from_native(polars(frame)),
    "arrow with an index": lambda frame: pytest.importorskip("pyarrow").table(
        frame.set_axis(frame.index**2)
    ),
    "dict": lambda frame: frame.to_dict("list"),
    "polars": polars,
    "lazy polars": lambda frame: polars(frame).lazy(),
    "arrow": lambda frame: pytest.importorskip("pyarrow").Table.from_pandas(frame),
    "arrow dtypes": lambda frame: (
        pytest.importorskip("pyarrow") and frame.convert_dtypes(dtype_backend="pyarrow")
    ),
}


def densities(res, new):
    return [res.pdf(new), res.logpdf(new), res.smooth().pdf(new)]


def posteriors(res, new):
    return [res.predict_proba(new), np.asarray(res.predict(new)) == np.asarray(res.predict(new))[0]]


def predictions(res, new):
    return [res.predict(new), res.get_prediction(new).summary_frame(), res.simulate(new, rng=0)]


# How to fit, given a function that converts a table, and what to ask of new rows.
MODELS = {
    "density": (lambda table: lc.LogConcaveDensity(table(DATA[["a", "b"]])).fit(), densities),
    "density of one column": (
        lambda table: lc.LogConcaveDensity(table(DATA[["b"]])).fit(),
        densities,
    ),
    "density, formula": (
        lambda table: lc.LogConcaveDensity.from_formula("np.log(a) + b", table(DATA)).fit(),
        densities,
    ),
    "one term": (
        lambda table: lc.LogConcaveDensity.from_formula("np.log(a)", table(DATA)).fit(),
        lambda res, new: [res.cdf(new), res.sf(new)],
    ),
    "mixture": (
        lambda table: lc.LogConcaveMixture(table(DATA[["a", "b"]]), 2, "copula").fit(),
        posteriors,
    ),
    "mixture, formula": (
        lambda table: lc.LogConcaveMixture.from_formula("np.log(a)", table(DATA)).fit(),
        posteriors,
    ),
    "classifier": (
        lambda table: lc.LogConcaveDiscriminant(table(DATA[["g"]]), table(DATA[["a", "b"]])).fit(),
        posteriors,
    ),
    "classifier, formula": (
        lambda table: lc.LogConcaveDiscriminant.from_formula("g ~ np.log(a)", table(DATA)).fit(),
        posteriors,
    ),
    "regression": (
        lambda table: lc.LogConcaveRegression(
            table(DATA[["y"]]), table(DATA[["one", "a", "b"]]), exog_scale=table(DATA[["b"]])
        ).fit(**QUICK),
        predictions,
    ),
    "regression, formula": (
        lambda table: lc.LogConcaveRegression.from_formula(
            "y ~ np.log(a) + g", table(DATA), scale_formula="b"
        ).fit(**QUICK),
        predictions,
    ),
    "autoregression": (
        lambda table: lc.LogConcaveAR(table(DATA[["y"]]), exog=table(DATA[["a", "b"]])).fit(
            **QUICK
        ),
        lambda res, new: [res.forecast(3, new), res.append([0.0] * 6, new).resid],
    ),
    "autoregression, formula": (
        lambda table: lc.LogConcaveAR.from_formula("y ~ np.log(a) + g", table(DATA)).fit(**QUICK),
        lambda res, new: [res.forecast(3, new), res.append(new).resid],
    ),
}


@functools.cache
def with_pandas(model):
    fit, ask = MODELS[model]
    res = fit(lambda frame: frame)
    return res, str(res.summary()), ask(res, NEW)


@pytest.mark.slow
@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("table", TABLES)
def test_every_table_gives_what_pandas_does(model, table):
    (fit, ask), table = MODELS[model], TABLES[table]
    res, (expected, summary, answers) = fit(table), with_pandas(model)
    assert str(res.summary()) == summary
    for one in (res, expected):
        for found, right in zip(ask(one, table(NEW)), answers, strict=True):
            assert_allclose(np.asarray(found, float), np.asarray(right, float), rtol=1e-9)


@pytest.mark.parametrize("model", ["one term", "mixture, formula", "classifier, formula"])
def test_a_named_column_goes_through_the_formula(model):
    fit, ask = MODELS[model]
    res = fit(lambda frame: frame)
    expected, terms = ask(res, NEW)[0], np.log(NEW.a)
    for given in (
        NEW.a,
        polars(NEW)["a"],
        terms.rename("np.log(a)"),
        terms.rename(None),
        terms.to_numpy(),
    ):
        assert_allclose(ask(res, given)[0], expected)
    assert ask(res, NEW.a[::-1])[0].index.equals(NEW.index[::-1])


def test_a_row_goes_through_the_formula():
    res = MODELS["density, formula"][0](lambda frame: frame)
    for row in (NEW.iloc[2], {"b": NEW.b[2], "a": NEW.a[2]}):
        assert_allclose(res.pdf(row), res.pdf(NEW)[2])


def test_results_of_tables_without_an_index_stay_arrays():
    res = MODELS["regression"][0](polars)
    assert isinstance(res.params, np.ndarray) and isinstance(res.predict(polars(NEW)), np.ndarray)
    assert res.model.exog_names == ["one", "a", "b"] and res.model.endog_names == "y"


def test_a_stored_index_is_no_column_unless_a_formula_names_it():
    pa, pl = pytest.importorskip("pyarrow"), pytest.importorskip("polars")
    unnamed = pa.table(DATA[["b"]].set_axis(DATA.index**2))
    named = pa.table(DATA[["a", "b"]].set_index("a"))
    for table in (unnamed, pl.from_arrow(unnamed), named):
        assert_array_equal(lc.LogConcaveDensity(table).endog, DATA.b)
    assert_array_equal(lc.LogConcaveDensity.from_formula("a", named).endog, DATA.a)


def test_columns_that_the_model_does_not_use_never_stop_it():
    pa, pl = pytest.importorskip("pyarrow"), pytest.importorskip("polars")
    wide = polars(DATA).with_columns(
        key=pl.int_range(N).cast(pl.Int128),
        nested=pl.struct(pl.int_range(N).cast(pl.Int128), "g"),
        pair=pl.concat_list("a", "b"),
        far=pl.lit(2**31 - 1).cast(pl.Date),
    )
    union = pa.UnionArray.from_sparse(pa.array([0] * N, pa.int8()), [pa.array(DATA.a)])
    arrow = pa.table(DATA).append_column("key", union).append_column("one", pa.array(DATA.one))
    expected = lc.LogConcaveRegression.from_formula("y ~ b + g", DATA).fit(**QUICK).fittedvalues
    for table in (wide, arrow, pd.concat([DATA, DATA.one], axis=1)):
        res = lc.LogConcaveRegression.from_formula("y ~ b + g", table).fit(**QUICK)
        assert_allclose(res.predict(table), expected)
    assert_array_equal(lc.LogConcaveDensity(wide["key"]).endog, np.arange(N))
    with pytest.raises(TypeError, match="'key' has a type that pandas cannot hold"):
        lc.LogConcaveDensity.from_formula("key", arrow)


def test_an_unknown_table_with_named_columns_is_not_read_by_position():
    class Unknown:
        columns = ("b", "a")

        def __array__(self, dtype=None, copy=None):
            return DATA[["b", "a"]].to_numpy()

    with pytest.raises(TypeError, match="cannot be matched by its columns' names"):
        lc.LogConcaveDensity(Unknown())


def test_a_design_or_a_hypothesis_with_named_columns_is_matched_by_name():
    res = MODELS["regression"][0](lambda frame: frame)
    assert_allclose(res.model.predict(res.params, DATA[["b", "a", "one"]]), res.fittedvalues)
    assert_allclose(res.t_test(pd.DataFrame({"b": [1], "a": 0, "one": 0})).effect, res.params["b"])
    assert_allclose(res.t_test(res.params.to_dict()).tvalue, [0, 0, 0], atol=1e-9)


def test_nulls_of_polars_are_missing_values():
    pl = pytest.importorskip("polars")
    gaps = [
        pl.when(pl.int_range(N) != row).then(pl.col(name)).alias(name)
        for row, name in enumerate("gb")
    ]
    table = (
        polars(DATA).with_columns(*gaps).with_columns(pl.col("g").cast(pl.Enum(["w", "v", "u"])))
    )
    found, right = (
        lc.LogConcaveRegression.from_formula("y ~ b + g", one).fit(**QUICK)
        for one in (table, DATA[2:])
    )
    assert_allclose(found.fittedvalues, right.fittedvalues, rtol=1e-6)
    assert "g[T.u]" in found.params


@pytest.mark.parametrize(
    ("formula", "column"),
    [
        ("y ~ b + k", pd.Categorical(DATA.g, ["t", "u", "v", "w"])),
        ("y ~ b + k", np.where(np.arange(N) == 0, "lost", DATA.g)),
        ("y ~ b * C(k)", np.where(np.arange(N) == 0, 0, 1 + (DATA.g == "v"))),
    ],
)
def test_categories_without_rows_are_left_out(formula, column):
    data = DATA.assign(k=column, y=DATA.y.where(DATA.index > 0))
    res = lc.LogConcaveRegression.from_formula(formula, data).fit(**QUICK)
    right = lc.LogConcaveRegression.from_formula(formula, data.assign(k=DATA.g)).fit(**QUICK)
    assert_allclose(res.predict(data[1:]), right.fittedvalues, rtol=1e-6)


def test_dates_and_durations_are_named_as_such():
    days = pd.date_range("2020-01-01", periods=N)
    for term, column in [
        ("t", days),
        ("t", days - days[0]),
        ("t", days.date),
        ("t", days.to_period()),
        ("b:t", days),
        ("I(t - t.min())", days),
    ]:
        with pytest.raises(TypeError, match=r"holds (dates|durations).*\.dt\.days"):
            lc.LogConcaveRegression.from_formula(f"y ~ {term}", DATA.assign(t=column))
    waves = DATA.assign(t=days[np.arange(N) % 3])
    refusal = pytest.raises(TypeError, match=r"C\(t\) for categories")
    with (
        refusal
        if current_engine() == "formulaic"
        else pytest.warns(ValueWarning, match="taken as categories")
    ):
        assert lc.LogConcaveRegression.from_formula("y ~ t", waves).df_model == 2
    assert lc.LogConcaveRegression.from_formula("y ~ I(t.dt.day)", waves).df_model == 1


def test_columns_that_are_collinear_in_float32_are_refused():
    shares = pd.DataFrame(
        np.random.default_rng(0).dirichlet([3, 3, 3], N), columns=list("pqr")
    ).astype(np.float32)
    for build in [
        lambda: lc.LogConcaveDensity(shares.to_numpy()),
        lambda: lc.LogConcaveDensity.from_formula("p + q + r", shares),
        lambda: lc.LogConcaveMixture(shares.assign(b=DATA.b)),
        lambda: lc.LogConcaveDiscriminant(DATA.g, shares),
        lambda: lc.trace_test(shares),
        lambda: lc.LogConcaveRegression(DATA.y, shares.assign(const=1.0)),
        lambda: lc.LogConcaveRegression.from_formula("y ~ p + q + r", shares.assign(y=DATA.y)),
        lambda: lc.LogConcaveAR(DATA.y, exog=shares),
    ]:
        with pytest.raises(ValueError, match="collinear to the precision"):
            build()
    years = np.arange(1990, 1990 + N, dtype=np.float32)  # exact, though nearly collinear
    assert lc.LogConcaveRegression(DATA.y, np.c_[years**0, years, years**2]).df_model == 2


def test_any_type_of_integer_is_the_same_seed():
    model = lc.LogConcaveRegression(DATA.y, DATA[["one", "b"]])
    for method in ("mle", "score"):
        found = [
            model.fit(method, cov_kwds={"reps": 10, "rng": kind(1)}).bse
            for kind in (int, np.int64, np.uint8)
        ]
        assert_array_equal(found, [found[0]] * 3)
