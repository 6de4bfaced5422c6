"""ROC curves of markers that are not log-concave, and of mistaken arguments."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats
from sklearn import metrics
from statsmodels.tools.sm_exceptions import EstimationWarning, ValueWarning

import statsmodels_logconcave as lc

SCORES = np.random.default_rng(0).normal([[-2], [2]], 2, (2, 400))


def test_probabilities():
    with pytest.warns(EstimationWarning, match='transform="auto"'):
        lc.roc_curve(*special.expit(SCORES))
    roc = lc.roc_curve(*special.expit(SCORES), transform="auto")
    assert_allclose(roc.auc, stats.mannwhitneyu(*SCORES[::-1]).statistic / 400**2, atol=2e-3)
    low, high = roc.conf_int(reps=99, rng=0)
    assert low < stats.norm.cdf(np.sqrt(2)) < high < low + 0.05
    assert roc.auc == lc.roc_curve(*SCORES, transform="auto").auc
    assert_allclose(
        (special.expit(SCORES) > roc.threshold(0.2)).mean(axis=1), [0.2, roc(0.2)], atol=0.02
    )
    assert pickle.loads(pickle.dumps(roc)).threshold(0.2) == roc.threshold(0.2)

    named, by_hand = lc.roc_curve(*special.expit(SCORES), transform="logit"), lc.roc_curve(*SCORES)
    assert_allclose([named.auc, named(0.2)], [by_hand.auc, by_hand(0.2)])
    assert_allclose(named.threshold(0.2), special.expit(by_hand.threshold(0.2)))
    with pytest.raises(ValueError, match="'controls' holds -"):
        lc.roc_curve(*SCORES, transform="log")


@pytest.mark.parametrize(
    "counts", [([33, 6, 6, 11, 2], [3, 2, 2, 11, 33]), ([90, 10], [20, 80]), ([50, 0], [20, 40])]
)
def test_ratings_give_the_empirical_curve(counts):
    controls, cases = (np.repeat(np.arange(len(row)), row) for row in counts)
    if counts[0][1]:
        with pytest.warns(EstimationWarning, match='transform="auto"'):
            lc.roc_curve(controls, cases)
    roc = lc.roc_curve(controls, cases, transform="auto")
    subjects = np.repeat([0, 1], [controls.size, cases.size]), np.r_[controls, cases]
    false, true, _ = metrics.roc_curve(*subjects)
    assert_allclose(roc.auc, metrics.roc_auc_score(*subjects))
    assert_allclose(roc(pd.Series([0.05, 0.6])), np.interp([0.05, 0.6], false, true))
    low, high = roc.conf_int(reps=99, rng=0)
    assert low < roc.auc < high and "empirical curve" in str(roc.summary())
    assert len(roc.plot(alpha=0.1, reps=19).axes[0].collections) == 1


@pytest.mark.parametrize("labels", [[False, True], [0, 1], [-1.0, 1.0], ["benign", "malignant"]])
def test_labels_and_scores_are_refused(labels):
    arguments = pd.Series(np.repeat(labels, 400)), SCORES.ravel()
    for order in (1, -1):
        with pytest.raises(ValueError, match=rf"roc_curve\(scores\[labels == {labels[0]!r}\]"):
            lc.roc_curve(*arguments[::order], transform="auto")


def test_what_may_be_labels_or_ratings_warns():
    with pytest.warns(ValueWarning, match="looks like labels"):
        assert lc.roc_curve([0, 0, 1, 1], [0, 1, 2, 3], transform="auto").auc == 0.75
