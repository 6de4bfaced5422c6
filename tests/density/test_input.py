"""Every way of passing the same numbers gives the same fit, and bad input a clear error."""

import decimal
import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import statsmodels_logconcave as lc

X = np.array([3, 1, 4, 1, 5, 9, 2, 6, 5, 3, 5, 100, 120], dtype=float)
FRAME = pd.DataFrame({"a": X, "b c": X[::-1] + 1, "w": np.arange(1.0, 14)}, index=range(20, 7, -1))
NUMPY_TYPES = np.typecodes["AllInteger"] + np.typecodes["Float"] + "O"


def read_only(values):
    values = values.copy()
    values.flags.writeable = False
    return values


def fitted(*args, **kwargs):
    res = lc.LogConcaveDensity(*args, **kwargs).fit()
    return res.nobs, res.llf, res.cov_deficit, list(res.knots)


@pytest.mark.parametrize(
    "data",
    [
        *(X.astype(code) for code in NUMPY_TYPES),
        *(pd.Series(X).astype(name) for name in ("Int8", "UInt64", "Float32", object, "category")),
        list(X),
        tuple(X),
        [decimal.Decimal(value) for value in X],
        X.astype(">f8"),
        X[:, None],
        np.repeat(X, 2)[::2],
        read_only(X),
        np.ma.array(X),
        pd.Index(X),
        pd.array(X),
        pd.DataFrame({"a": X}),
        pd.DataFrame({"a": X}).astype("Int64"),
    ],
)
def test_containers_and_types(data):
    assert fitted(data) == fitted(X)


@pytest.mark.parametrize(
    "data",
    [
        np.r_[X, np.nan],
        [*X, None],
        np.ma.array(np.r_[X, 1e9], mask=np.arange(14) == 13),
        pd.Series([*X, pd.NA], dtype="Int64"),
        pd.Series([*X, pd.NA], dtype=object),
    ],
)
def test_missing_values(data):
    with pytest.raises(ValueError, match=r"missing values.*13.*missing='drop'"):
        lc.LogConcaveDensity(data)
    assert fitted(data, missing="drop") == fitted(X)
    assert fitted(data, np.arange(1, 15), missing="drop") == fitted(X, np.arange(1, 14))


@pytest.mark.parametrize("kind", ["weights", "freq_weights"])
def test_weightless_rows_are_left_out(kind):
    assert fitted(np.r_[X, 1e300], **{kind: np.r_[np.ones(13), 0]}) == fitted(X)
    assert fitted(np.r_[X, 7], **{kind: np.r_[np.ones(13), np.nan]}, missing="drop") == fitted(X)


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        ([1, 2, np.inf], {"missing": "drop"}, "infinite"),
        ([1, 2, 10**400], {}, "infinite"),
        (["1", "2"], {}, "text.*to_numeric"),
        (pd.Series(["a", "b"], dtype="string"), {}, "text"),
        (pd.Series([1, "b"]), {}, "text"),
        (pd.date_range("2020", periods=3), {}, "dates.*days since"),
        (pd.Series(pd.date_range("2020", periods=3, tz="UTC")), {}, "dates"),
        (pd.Series(pd.period_range("2020", periods=3)), {}, "dates"),
        (np.arange(3).astype("m8[s]"), {}, "dates"),
        ([1j, 2], {}, "complex"),
        ({1, 2}, {}, "set"),
        ([[1, 2], [3]], {}, "different lengths"),
        (np.ones((2, 2, 2)), {}, "shape"),
        (3.0, {}, "shape"),
        ([], {}, "empty"),
        ([2, 2, 2], {}, "constant.*two distinct"),
        ([1, 2], {"weights": [1, 0]}, "with positive weight"),
        ([1, 2], {"weights": [0, 0]}, "zero weight"),
        ([1, 2], {"weights": [1, 0], "freq_weights": [0, 1]}, "zero weight"),
        ([1, 2], {"weights": [1, -1]}, "negative"),
        ([1, 2], {"weights": [1, np.inf]}, "weights has infinite"),
        ([1, 2], {"weights": [1, 2, 3]}, "one weight for each row"),
        ([1, 2], {"freq_weights": [1, 1.5]}, "whole numbers"),
        ([1, 2], {"missing": "ignore"}, "'raise', 'drop'"),
        ([np.nan], {"missing": "drop"}, "no data are left"),
        ([0, 1e200], {}, "Rescale"),
        (pd.Series([1, 2]), {"weights": pd.Series([1, 2], index=[5, 6])}, "index"),
    ],
)
def test_bad_data(data, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        lc.LogConcaveDensity(data, **options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "shor"}, "'active_set', 'icma'"),
        ({"tol": -1}, "tol must be"),
        ({"maxiter": 0}, "maxiter must be"),
        ({"grid": 1}, "grid must be"),
        ({"grid": [2, 200]}, "cover the data"),
        ({"grid": 10**12}, "too fine"),
        ({"grid": 10, "certify": True}, "no gap to prove"),
        ({"start": [1, 2]}, "start must be"),
        ({"certify": "no"}, "True or False"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        lc.LogConcaveDensity(X).fit(**options)


def test_the_callers_data_are_neither_changed_nor_shared():
    x, w = X.copy(), np.arange(13.0)
    model = lc.LogConcaveDensity(x, w)
    llf = model.fit().llf
    assert_array_equal(x, X)
    assert_array_equal(w, np.arange(13.0))
    x[:], w[:] = 0, 0
    assert model.fit().llf == llf


def test_pandas_in_pandas_out():
    res = lc.LogConcaveDensity(FRAME["a"], weights=FRAME["w"].sort_index()).fit()
    assert res.llf == lc.LogConcaveDensity(X, weights=FRAME["w"].to_numpy()).fit().llf
    assert res.model.endog_names == "a"
    for values in (res.cdf(FRAME["a"]), res.pdf(FRAME), res.predict()):
        assert values.index.equals(FRAME.index)
    with pytest.raises(ValueError, match="a column 'a'"):
        res.pdf(FRAME[["w"]])


@pytest.mark.parametrize("formula", ["a", "~ a", "a ~ 1", "a - 1", "I(a)", "double(a / factor)"])
def test_forms_of_formula(formula):
    def double(values):
        return 2 * values

    factor = 2  # noqa: F841
    res = lc.LogConcaveDensity.from_formula(formula, FRAME.astype(object)).fit()
    assert res.llf == fitted(X)[1]


def test_formula_with_subset_weights_and_gaps():
    frame = FRAME.assign(a=FRAME["a"].mask(FRAME["a"] == 9), unused=np.nan)
    rows = frame[(frame["w"] > 2) & frame["a"].notna()]
    expected = fitted(np.log(rows["a"]), rows["w"])[1]
    for weights in ("w", frame["w"].sort_index(), list(frame["w"])):
        for subset in (frame["w"] > 2, frame.index[:1:-1]):
            model = lc.LogConcaveDensity.from_formula(
                "np.log(a)", frame, subset, weights=weights, missing="drop"
            )
            assert_allclose(model.fit().llf, expected)


def test_a_formula_is_applied_to_new_rows_also_after_pickling():
    frame = FRAME.copy()
    res = lc.LogConcaveDensity.from_formula("center(np.sqrt(Q('b c')))", frame).fit()
    roots = np.sqrt(FRAME["b c"])
    expected = res.pdf(roots - roots.mean()).iloc[1:4]
    frame["b c"] = 0.0
    for results in (res, pickle.loads(pickle.dumps(res))):
        assert_allclose(results.pdf(FRAME.iloc[1:4]), expected)


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("a ~ w", "two sides"),
        ("1", "no variable"),
        ("a +", "cannot be read"),
        ("b c", "Q\\("),
        ("nothing", "nothing"),
        ("name", "text"),
        ("a.mean()", "one number for each row"),
        ("np.log(a - 1)", "infinite"),
    ],
)
def test_bad_formulas(formula, message):
    with pytest.raises((TypeError, ValueError), match=message):
        lc.LogConcaveDensity.from_formula(formula, FRAME.assign(name="x"))
