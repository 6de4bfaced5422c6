"""The labels of a series: every kind of time is checked, carried on, and matched."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import signal
from statsmodels.tools.sm_exceptions import ValueWarning
from statsmodels.tsa.ar_model import AutoReg

import statsmodels_logconcave as lc

N = 72
rng = np.random.default_rng(0)
X = rng.normal(size=N + 3)
Y = signal.lfilter([1], [1, -0.5], rng.gamma(2, size=N + 3) + 3 * X)
DAYS = pd.date_range("2019-12-01", periods=N + 3)
MONTHS = pd.date_range("2001-03-01", periods=N + 3, freq="MS")
HOURS = pd.date_range("2021-03-27", periods=N + 3, freq="h", tz="Europe/Paris")
QUARTERS = pd.period_range("1990Q2", periods=N + 3, freq="Q")
YEARS = pd.Index(np.arange(1930, 1933 + N))

# The labels, and the times that they stand for.
KINDS = {
    **{
        spelling: (DAYS.strftime(spelling), DAYS)
        for spelling in (
            "%Y-%m-%d",
            "%d/%m/%Y",
            "%m/%d/%Y",
            "%d.%m.%y",
            "%d %b %Y",
            "%B %d, %Y",
            "%Y%m%d",
            "%d-%b-%y",
        )
    },
    **{
        spelling: (MONTHS.strftime(spelling), MONTHS)
        for spelling in ("%Y-%m", "%b %Y", "%YM%m", "%m/%Y", "%b-%y")
    },
    **{spelling: (QUARTERS.strftime(spelling), QUARTERS) for spelling in ("%YQ%q", "Q%q %Y")},
    "hours as text": (pd.Index(HOURS.map(pd.Timestamp.isoformat)), HOURS.tz_convert("UTC")),
    "hours": (HOURS, HOURS),
    "date objects": (pd.Index(DAYS.date), DAYS),
    "categorical": (pd.CategoricalIndex(DAYS.strftime("%Y-%m-%d")), DAYS),
    "packed integers": (MONTHS.strftime("%Y%m").astype(int), MONTHS),
    "years": (YEARS, YEARS),
    "years as floats": (YEARS.astype(float), YEARS),
    "quarters as floats": (1950 + pd.Index(np.arange(N + 3)) / 4,) * 2,
    "year and quarter": (pd.MultiIndex.from_arrays([QUARTERS.year, QUARTERS.quarter]), QUARTERS),
    "one subject": (pd.MultiIndex.from_product([["a"], DAYS]), DAYS),
    "arrow timestamps": ("timestamp[us][pyarrow]", DAYS),
    "arrow dates": ("date32[pyarrow]", DAYS),
}


@pytest.fixture(params=KINDS)
def kind(request):
    labels, times = KINDS[request.param]
    if isinstance(labels, str):
        pytest.importorskip("pyarrow")
        labels = pd.Index(DAYS.date if "date" in labels else DAYS, dtype=labels)
    return pd.DataFrame({"y": Y, "x": X}, labels), times


def fit(series, **options):
    return lc.LogConcaveAR(series, **options).fit("score", cov_type="sandwich")


def test_times_are_carried_on_and_rows_keep_their_labels(kind):
    data, times = kind
    res = fit(data.y.iloc[:N])
    assert list(res.forecast(3).index) == list(times[N:])
    assert list(res.predict(end=N + 2).index[1:N]) == list(res.resid.index)
    if data.index.dtype != object or isinstance(data.index[0], str | tuple):
        assert list(res.resid.index) == list(data.index[1:N])
    first, last = (float(time) if isinstance(time, float) else time for time in times[[5, N + 1]])
    assert_allclose(res.predict(first, last), res.predict(5, N + 1))
    assert_allclose(
        res.append(data.y.iloc[N:]).resid, Y[1:] - res.params @ [np.ones(N + 2), Y[:-1]]
    )
    assert res.plot(steps=2).axes
    res.remove_data()
    assert list(pickle.loads(pickle.dumps(res)).forecast(3).index) == list(times[N:])


def test_disorder_repeats_and_gaps_are_noticed(kind):
    series = kind[0].y
    with pytest.raises(ValueError, match="newest first"):
        fit(series.iloc[::-1])
    with pytest.raises(ValueError, match="several subjects"):
        fit(series.iloc[np.r_[:N, :N]])
    with pytest.warns(ValueWarning, match="closes any gap"):
        fit(series.iloc[np.arange(N + 3) != 20])


def test_future_regressors_are_matched_by_their_dates(kind):
    data = kind[0]
    res = fit(data.y.iloc[:N], exog=data[["x"]].iloc[:N])
    expected = res.forecast(3, X[N:])
    for given in (
        data,
        data.iloc[::-1],
        data.x.iloc[N - 5 :],
        data.iloc[N:],
        pd.DataFrame({"x": X[N:]}),
    ):
        assert_allclose(res.forecast(3, given), expected)
    with pytest.raises(ValueError, match="needs one row of exog"):
        res.forecast(3, data.iloc[: N + 2])


def test_ambiguous_dates_are_said_to_be():
    with pytest.warns(ValueWarning, match="day or the month first.*March 2001"):
        res = fit(pd.Series(Y, MONTHS.strftime("%d/%m/%Y")))
    assert res.forecast(1).index[0] == MONTHS[-1] + MONTHS.freq


@pytest.mark.parametrize(
    "index",
    [
        pd.RangeIndex(1, N + 1),
        pd.RangeIndex(10, 10 + 2 * N, 2),
        pd.timedelta_range(0, periods=N, freq="h"),
    ],
)
def test_numbers_carry_on_and_positions_stay_positions(index):
    res = fit(pd.Series(Y[:N], index))
    longer = res.predict(5, N + 1)
    assert list(longer.index) == [
        *index[5:],
        *(index[-1] + k * (index[1] - index[0]) for k in (1, 2)),
    ]
    assert_allclose(longer.iloc[:-2], res.predict().iloc[5:])


def test_a_whole_table_of_numbered_rows_gives_its_future_rows():
    data = pd.DataFrame({"y": Y, "x": X})
    res = fit(data.y[:N], exog=data[["x"]][:N])
    assert_allclose(res.forecast(3, data), res.forecast(3, X[N:]))
    assert_allclose(res.forecast(3, data[::-1].reset_index(drop=True)), res.forecast(3, X[::-1]))


@pytest.mark.parametrize(
    ("index", "message"),
    [
        (pd.RangeIndex(N)[::-1], "runs downwards"),
        (np.tile(np.arange(N // 2), 2), "several subjects"),
        (np.zeros(N, int), "several subjects"),
        (np.repeat(["a", "b"], N // 2), "stacked subjects"),
        (pd.MultiIndex.from_product([["a", "b"], DAYS[: N // 2]]), "stacked subjects"),
    ],
)
def test_labels_that_suggest_no_single_series_warn(index, message):
    with pytest.warns(ValueWarning, match=message):
        fit(pd.Series(Y[:N], index))


@pytest.mark.parametrize(
    "column",
    [DAYS[::-1], DAYS.strftime("%d/%m/%Y")[::-1], YEARS[::-1], DAYS[np.arange(N + 3) % 25]],
)
def test_a_column_of_times_is_checked_too(column):
    with pytest.warns(ValueWarning, match="column 'date' do not increase"):
        lc.LogConcaveAR.from_formula("y ~ 1", pd.DataFrame({"y": Y, "date": column}))


@pytest.mark.parametrize(
    ("freq", "start", "end"),
    [
        ("YE", "1990", "2012"),
        ("ME", "2007", "2008"),
        ("ME", "2008-01", "2009-06"),
        ("h", "2008-12-29", "2008-12-30"),
    ],
)
def test_part_of_a_date_selects_what_it_does_in_autoreg(freq, start, end):
    series = pd.Series(Y, pd.date_range(end="2008-12-31", periods=N + 3, freq=freq))
    assert (
        fit(series)
        .predict(start, end)
        .index.equals(AutoReg(series, 1).fit().predict(start, end).index)
    )


def test_a_formula_may_look_back():
    data = pd.DataFrame({"y": np.r_[Y[-1], Y[:-1]], "x": X}, DAYS)
    model = lc.LogConcaveAR.from_formula("y ~ x.shift(1)", data[: N - 2])
    res = (
        model.fit("score", cov_type="sandwich").append(data[N - 2 : N - 1]).append(data[N - 1 : N])
    )
    first = res.params @ [1, data.y.iloc[N - 1], X[N - 1]]
    expected = [first, res.params @ [1, first, X[N]]]
    for given in (data, data[N:], {"x": X[N:]}):
        assert_allclose(pickle.loads(pickle.dumps(res)).forecast(2, given), expected)
    res.remove_data()
    with pytest.raises(ValueError, match="as shift does"):
        res.forecast(2, data[N:])
