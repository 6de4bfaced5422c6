"""Tests of a series' residuals, and their part of the summary."""

from typing import TypeAlias

import numpy as np
from scipy import linalg
from scipy.special import fdtrc

from statsmodels_logconcave.base.reporting.summary import Table
from statsmodels_logconcave.base.types import FloatArray, IntArray

Outcome: TypeAlias = tuple[int, float, float]
"""A test's longest lag, statistic and p-value."""

NOTE_LEVEL, WARNING_LEVEL = 0.01, 0.001
"""The p-values below which the summary, and then also each prediction, tells of clustering."""

# Squares level off beyond so many mean absolute deviations. See benchmarks/arch_evidence.py.
_BOUND = 2.0


def arch_test(
    residuals: FloatArray, derivatives: FloatArray, places: IntArray, lags: int
) -> FloatArray:
    """Return Engle's test on bounded squares: its statistic and p-value, for each longest lag.

    The squares are regressed on their lags, and the statistic is F times the number of lags. The
    bound keeps the level under heavy tails. It is smooth, since ranks would magnify the small
    differences that estimation makes between tied residuals. The residuals' `derivatives` by the
    coefficients are regressors too: under skewness their estimation would otherwise show as
    clustering. A lag that falls in a gap of the `places` counts as average.
    """
    deviations = residuals - np.median(residuals)
    squares = (deviations / (np.abs(deviations).mean() or 1.0)) ** 2
    bounded = squares / (_BOUND**2 + squares)
    bounded -= bounded.mean()
    in_time = np.zeros(lags + places[-1] + 1)
    in_time[lags + places] = bounded
    lagged = in_time[lags + places[:, None] - np.arange(1, lags + 1)]

    controls = derivatives - derivatives.mean(axis=0)
    controls = controls[:, np.ptp(derivatives, axis=0) > 0]
    basis = linalg.orth(controls / np.abs(controls).max(axis=0)) if controls.size else controls
    columns = np.column_stack([lagged - lagged.mean(axis=0), bounded])
    parts = linalg.qr(columns - basis @ (basis.T @ columns), mode="economic")[1][:, -1] ** 2
    counts = np.arange(1, lags + 1)
    explained, df = np.cumsum(parts)[:lags], residuals.size - basis.shape[1] - 1 - counts
    unexplained = parts.sum() - explained
    # With no degrees of freedom, or with residuals of one size, there is nothing to test.
    can_test = (df > 0) & (unexplained > 1e-20 * residuals.size)
    statistics = np.divide(df * explained, unexplained, out=np.zeros(lags), where=can_test)
    return np.column_stack([statistics, fdtrc(counts, np.maximum(df, 1), statistics / counts)])


def clustering_message(pvalue: float) -> str:
    """Return what volatility clustering does to forecasts."""
    return (
        "The residuals show volatility clustering: large ones tend to follow large ones (ARCH "
        f"test, p {'< 0.001' if pvalue < 0.001 else f'= {pvalue:.3f}'}). Forecast intervals and "
        "quantiles assume a constant spread, so they are too narrow in turbulent times and too "
        "wide in calm ones. For those, use a GARCH model."
    )


def tables(ljung_box: Outcome, arch: Outcome | None) -> list[Table]:
    """Return a table for each test."""
    tests = [
        ("Residual autocorrelation", "Ljung-Box test", "Q", ljung_box),
        ("Volatility clustering", "ARCH test (robust)", "LM", arch),
    ]
    return [
        Table([[name, test[0], f"{test[1]:.2f}", f"{test[2]:.3f}"]], [of, "Lags", key, f"P>{key}"])
        for of, name, key, test in tests
        if test is not None
    ]
