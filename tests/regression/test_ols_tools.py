"""What users of OLS reach for, and statsmodels' own functions."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from statsmodels.iolib.summary2 import summary_col
from statsmodels.sandbox.regression.predstd import wls_prediction_std
from statsmodels.stats.diagnostic import acorr_breusch_godfrey, acorr_ljungbox, breaks_hansen
from statsmodels.stats.outliers_influence import OLSInfluence, outlier_test
from statsmodels.tools.sm_exceptions import EstimationWarning

import statsmodels_logconcave as lc

rng = np.random.default_rng(0)
DATA = pd.DataFrame({"x": rng.normal(size=60), "g": list("abc") * 20}, index=np.arange(60) + 100)
DATA["y"] = DATA.x + rng.exponential(size=60)
OLS = sm.OLS.from_formula("y ~ x + g", DATA).fit()


def fit(formula="y ~ x + g", data=DATA, method="score"):
    return lc.LogConcaveRegression.from_formula(formula, data).fit(method, cov_type="fisher")


@pytest.fixture(scope="module", params=["mle", "score"])
def res(request):
    return fit(method=request.param)


def test_sums_of_squares_and_the_f_test(res):
    assert_allclose(res.ssr, (res.resid**2).sum())
    assert_allclose(res.rsquared, 1 - res.ssr / OLS.centered_tss)
    assert_allclose((1 - res.rsquared_adj) / (1 - res.rsquared), 59 / 56)
    assert res.rsquared < OLS.rsquared
    test = res.f_test("x, g[T.b], g[T.c]")
    assert_allclose([res.fvalue, res.f_pvalue], [test.fvalue, test.pvalue])
    assert_allclose(fit("y ~ 0 + g + x", method=res.method).fvalue, res.fvalue, rtol=1e-4)
    assert np.isnan(fit("y ~ 1", method=res.method).fvalue)


def test_the_other_summaries_hold_the_same_numbers_and_keep_text_as_text(res):
    table = res.summary2().tables[1]
    assert list(table.columns) == list(OLS.summary2().tables[1].columns)
    assert_allclose(table, np.c_[res.params, res.bse, res.tvalues, res.pvalues, res.conf_int()])
    odd = res.summary2(yname="<b>y", xname=["a_1", "<i>", "c", "d"])
    assert "<b>" not in odd.as_html() and "<i>" not in odd.as_html() and r"a\_1" in odd.as_latex()
    slim = res.summary(slim=True)
    assert len(slim.tables) == 3 and str(slim.tables[1]) == str(res.summary().tables[1])
    assert "R-squared" in str(summary_col([res, OLS]))


def test_influence_is_that_of_fitting_again(res):
    influence = res.get_influence()
    for row in (0, 17):
        without = fit(data=DATA.drop(DATA.index[row]), method=res.method)
        assert_allclose(influence.dfbeta[row], res.params - without.params, atol=1e-6)
    moves = influence.dfbeta
    cooks = np.einsum("nj,jk,nk->n", moves, np.linalg.inv(res.cov_params()), moves) / 4
    assert_allclose(influence.cooks_distance[0], cooks, atol=1e-12)
    assert_allclose(influence.hat_matrix_diag, OLS.get_influence().hat_matrix_diag)
    frame = influence.summary_frame()
    assert set(frame.columns) < set(OLS.get_influence().summary_frame().columns)
    assert_allclose(res.get_influence([117]).summary_frame(), frame.loc[[117]])
    assert influence.plot().axes and res.plot("loss").axes


def test_influence_is_that_of_ols_where_the_fit_is_least_squares():
    data = DATA.assign(y=np.random.default_rng(5).normal(size=60))
    ours, theirs = (
        fit("y ~ 1", data).get_influence(),
        sm.OLS.from_formula("y ~ 1", data).fit().get_influence(),
    )
    for name in ("dfbeta", "resid_studentized", "resid_studentized_external"):
        assert_allclose(getattr(ours, name), getattr(theirs, name))


def test_a_row_that_cannot_be_left_out_is_named_as_such():
    with pytest.warns(EstimationWarning, match="without 1 of the rows"):
        frame = fit("y ~ x + I(x == x.max())").get_influence().summary_frame()
    assert list(frame.index[frame.cooks_d.isna()]) == [DATA.x.idxmax()]


def test_serial_correlation(res):
    expected = acorr_ljungbox(res.resid, lags=10)
    assert_allclose(res.test_serial_correlation().iloc[:, :2], expected)


@pytest.mark.filterwarnings("ignore::FutureWarning")  # of the tuple that it returns
def test_tools_that_need_the_residuals_of_least_squares(res):
    with pytest.warns(EstimationWarning, match="F form, or use test_serial_correlation"):
        assert_allclose(
            acorr_breusch_godfrey(res, 3)[3], acorr_breusch_godfrey(OLS, 3)[3], atol=0.05
        )
    with pytest.raises(TypeError, match="on an OLS fit"):
        breaks_hansen(res)
    counts = fit("np.round(y) ~ x", DATA.assign(y=DATA.y / DATA.y.std()), method="score")
    peer = sm.OLS(counts.model.endog, counts.model.exog).fit()
    assert_allclose(breaks_hansen(counts)[0], breaks_hansen(peer)[0])


def test_the_threshold_of_dffits_is_that_of_all_rows(res):
    assert_allclose(res.get_influence(DATA.index[:2]).dffits[1], OLS.get_influence().dffits[1])


@pytest.mark.filterwarnings("ignore:.*proceeding anyway")
def test_normal_theory_is_refused(res):
    small = fit("y ~ x")
    for call, remedy in [
        *(
            (lambda kind=kind: sm.stats.anova_lm(res, typ=kind), "wald_test_terms")
            for kind in (1, 2, 3)
        ),
        (lambda: sm.stats.anova_lm(small, res), "wald_test_terms"),
        (lambda: OLS.compare_f_test(small), "wald_test"),
        (lambda: OLS.compare_lr_test(small), "wald_test"),
        (lambda: outlier_test(res), "get_influence"),
        (lambda: OLSInfluence(res), "get_influence"),
        (lambda: wls_prediction_std(res), "get_prediction"),
    ]:
        with pytest.raises(TypeError, match=remedy):
            call()


def test_the_plots_of_statsmodels_work_and_draw_no_normal_bars(res):
    axis = sm.graphics.plot_fit(res, "x").axes[0]
    assert_allclose(np.sort(axis.lines[1].get_ydata()), np.sort(res.fittedvalues))
    assert not any(
        np.isfinite(bar).all() and len(bar) for bar in axis.collections[0].get_segments()
    )
    assert sm.graphics.plot_ccpr(res, "x").axes and sm.graphics.influence_plot(res).axes
    assert isinstance(res.params, pd.Series)
