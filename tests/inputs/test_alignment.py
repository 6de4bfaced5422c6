"""Arguments with a value for each row follow their rows."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from statsmodels.tools.sm_exceptions import ValueWarning

import statsmodels_logconcave as lc
from statsmodels_logconcave.base.inputs.alignment import GivenRows, align_rows

N = 120
INDEXES = {
    "numbered": lambda rng: pd.RangeIndex(N),
    "shuffled": lambda rng: pd.Index(rng.permutation(N)),
    "text": lambda rng: pd.Index([f"r{j}" for j in rng.permutation(N)]),
    "dates": lambda rng: pd.date_range("2020", periods=N),
    "panel": lambda rng: pd.MultiIndex.from_product([range(N // 4), list("abcd")]),
    "repeated": lambda rng: pd.Index(np.arange(N) % 7),
}


def table(seed=0):
    rng = np.random.default_rng(seed)
    data = pd.DataFrame({"x": rng.normal(size=N), "firm": rng.permutation(N) // 3})
    data = data.assign(y=data.x + rng.normal(size=N), w=1 + rng.random(N), keep=rng.random(N) < 0.9)
    return data.assign(y=data.y.where(rng.random(N) < 0.95), row=np.arange(N))


def errors(data, groups, **options):
    model = lc.LogConcaveRegression.from_formula("y ~ x", data, **options)
    return model.fit("score", cov_type="cluster", cov_kwds={"groups": groups, "reps": 5}).bse


@settings(max_examples=15)
@given(st.integers(0, 2**32), st.sampled_from(list(INDEXES)))
def test_each_value_reaches_its_row_or_is_refused(seed, kind):
    rng, pl = np.random.default_rng(seed), pytest.importorskip("polars")
    data = table(seed).set_axis(INDEXES[kind](rng))
    chosen = data[data.keep]
    used = chosen.dropna()
    masks = [data.keep, "keep", data.keep.tolist(), pl.Series(data.keep.to_numpy())]
    masks += [data.keep.astype("boolean").where(data.keep), masks[-1].to_arrow()]
    if kind != "repeated":
        masks += [data.keep[::-1], chosen.index, list(chosen.index)]
    for mask in masks:
        assert_array_equal(GivenRows.of_table(data, mask).frame.row, chosen.row)

    rows = GivenRows.of_table(data, data.keep).keep(chosen.y.notna().to_numpy())
    assert_array_equal(align_rows(["row", "firm"], "absorb", rows), used[["row", "firm"]])
    assert_array_equal(align_rows([data.row, used.firm], "absorb", rows), used[["row", "firm"]])
    for source in (data, chosen, used):
        column = source.row
        for values in ("row", column, column.tolist(), column.to_numpy(), pl.Series(column.values)):
            assert_array_equal(align_rows(values, "groups", rows), used.row)
        shuffled = column.sample(frac=1, random_state=rng)
        if kind == "repeated":
            for wrong in (shuffled, column.reset_index(drop=True)):
                with pytest.raises(ValueError, match="index of groups"):
                    align_rows(wrong, "groups", rows)
        else:
            assert_array_equal(align_rows(shuffled, "groups", rows), used.row)


@pytest.mark.slow
@settings(max_examples=6)
@given(st.integers(0, 2**32), st.sampled_from(list(INDEXES)))
def test_clusters_and_weights_of_the_whole_table_give_the_fit_of_the_rows_used(seed, kind):
    data = table(seed).set_axis(INDEXES[kind](np.random.default_rng(seed)))
    used = data[data.keep].dropna().reset_index(drop=True)
    expected = errors(used, used.firm.to_numpy(), weights=used.w.to_numpy())
    assert_allclose(errors(data, "firm", weights="w", subset="keep"), expected)
    assert_allclose(errors(data, data.firm, weights=data.w, subset=data.keep), expected)
    # A table without labels takes a Series by position, whatever its index.
    plain = data.to_dict("list")
    assert_allclose(errors(plain, data.firm, weights=data.w, subset=data.keep), expected)


def test_a_longer_series_is_matched_by_label_unless_the_data_were_renumbered():
    data = table()
    rows = data[data.keep]
    assert_allclose(errors(rows, data.firm, weights=data.w), errors(rows, "firm", weights="w"))
    assert_allclose(errors(data[:100], data.firm), errors(data[:100], "firm"))
    with pytest.raises(ValueError, match="numbered from 0"):
        errors(rows.reset_index(drop=True), data.firm)


def test_the_clusters_of_a_series_may_include_its_first_lags():
    data = table().assign(y=lambda rows: rows.w, block=np.arange(N) // 3)
    formula, arrays = lc.LogConcaveAR.from_formula("y ~ 1", data), lc.LogConcaveAR(data.y.values)
    found = [
        model.fit("score", cov_type="cluster", cov_kwds={"groups": groups, "reps": 5}).bse
        for model, groups in [(formula, "block"), (arrays, data.block), (arrays, data.block[1:])]
    ]
    assert_allclose(found, [found[-1]] * 3)


def test_a_column_of_the_data_in_another_order_is_warned_of():
    data = table()
    resorted = data.sort_values("x").reset_index(drop=True)
    with pytest.warns(ValueWarning, match="Pass groups='firm'"):
        errors(resorted, data.firm)
    with pytest.warns(ValueWarning, match="Pass weights='w'"):
        errors(data.sort_values("x"), "firm", weights=resorted.w)


def test_weights_follow_the_labels_of_a_classifier():
    data = table()
    model = lc.LogConcaveDiscriminant(data.keep, data.x.to_numpy(), weights=data.w[::-1])
    assert_array_equal(model.weights, data.w)


def test_a_level_of_the_index_can_be_named():
    data = table()
    assert_allclose(errors(data.set_index(["firm", "row"]), "firm"), errors(data, "firm"))


def test_the_table_is_not_stored_and_a_later_change_does_not_reach_it():
    data = table().assign(unused=lambda rows: [lambda: 0] * N)
    model, firms = lc.LogConcaveRegression.from_formula("y ~ x", data, subset="keep"), data.firm
    expected, firms = errors(data, "firm", subset="keep"), firms.to_numpy().copy()
    data["firm"] = 0
    loaded = pickle.loads(pickle.dumps(model))
    for one, groups in ((model, "firm"), (loaded, firms)):
        res = one.fit("score", cov_type="cluster", cov_kwds={"groups": groups, "reps": 5})
        assert_allclose(res.bse, expected)
    with pytest.raises(ValueError, match=r"such as data\['firm'\]"):
        loaded.fit("score", cov_type="cluster", cov_kwds={"groups": "firm"})


@pytest.mark.parametrize(
    ("subset", "message"),
    [
        (lambda data: 1 * data.keep, "not True and False"),
        (lambda data: "w", "not True and False"),
        (lambda data: data.index[data.keep], "repeats labels"),
        (lambda data: data.keep[::-1], "index of subset"),
        (lambda data: [True, False], "subset has length 2"),
        (lambda data: [99], "row labels"),
    ],
)
def test_a_subset_that_is_ambiguous_is_refused(subset, message):
    data = table().set_axis(np.arange(N) % 7)
    with pytest.raises(ValueError, match=message):
        lc.LogConcaveDensity.from_formula("x", data, subset=subset(data))


def test_the_start_of_a_mixture_follows_its_rows():
    data = table().assign(y=lambda rows: rows.y + 9 * (rows.firm > 20), side=lambda r: r.firm > 20)
    used = data[data.keep].dropna()
    expected = lc.LogConcaveMixture(used.y.to_numpy(), 2).fit(start=used.side.to_numpy()).llf
    model = lc.LogConcaveMixture.from_formula("y", data, subset="keep", missing="drop")
    for start in (data.side[::-1], data.side.to_numpy()):
        assert model.fit(start=start).llf == expected
