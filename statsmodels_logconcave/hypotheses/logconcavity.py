"""The tests of log-concavity as fitted models use them: on their sample, or on their errors."""

import inspect
from collections.abc import Callable
from typing import Any

from statsmodels_logconcave.base.formatting import number
from statsmodels_logconcave.base.options import check_choice
from statsmodels_logconcave.base.sample import Sample
from statsmodels_logconcave.base.summary import Table
from statsmodels_logconcave.base.types import FloatArray
from statsmodels_logconcave.distributions.transformed.choice import Request
from statsmodels_logconcave.hypotheses.checked_data import error_data, sample_data
from statsmodels_logconcave.hypotheses.multiscale import run_multiscale
from statsmodels_logconcave.hypotheses.permutation import run_permutation
from statsmodels_logconcave.hypotheses.results import ResamplingTestResult, pvalue_text
from statsmodels_logconcave.hypotheses.trace import run_trace

_METHODS: dict[str, Callable[..., ResamplingTestResult]] = {
    "trace": run_trace,
    "multiscale": run_multiscale,
    "permutation": run_permutation,
}


def run_sample_test(
    sample: Sample,
    method: str = "trace",
    *,
    step: Any = None,
    request: Request | None = None,
    **options: Any,
) -> ResamplingTestResult:
    """Test a sample, after the maps of `request`. `options` are the public function's."""
    return _method(method, options)(sample_data(sample, step, request), **options)


def run_error_test(
    resid: FloatArray,
    response: FloatArray,
    simulate: Callable[[FloatArray], FloatArray],
    refit: Callable[[FloatArray], FloatArray],
    *,
    name: str = "y",
    method: str = "trace",
    step: Any = None,
    **options: Any,
) -> ResamplingTestResult:
    """Test a model's errors, estimating its coefficients anew in each replicate.

    Parameters
    ----------
    resid : ndarray of shape (n,)
        The model's residuals.
    response : ndarray
        The observed response, in which rounding is looked for.
    simulate : callable
        Builds a response from n errors, with the fitted coefficients.
    refit : callable
        Estimates the coefficients from a response, and returns the n residuals.
    name : str, optional
        The response's name.
    method, step, **options
        As for `run_sample_test`. A refit is slow, so `reps` is 199 by default.
    """
    run = _method(method, options)
    if options.get("reps") is None and method != "permutation":
        options["reps"] = 199
    return run(error_data(resid, response, simulate, refit, name, step), **options)


def summary_part(result: ResamplingTestResult) -> tuple[Table, list[str]]:
    """Return the table and the notes that a test adds to a model's summary."""
    header = ["Test of log-concavity", "Statistic", "P-value", "Replicates", "Rounding step"]
    row = [f"{result._name} test", number(result.statistic, 5), pvalue_text(result.pvalue)]
    return Table([[*row, result._reps_text(), result._step_text()]], header), list(result._notes)


def _method(method: str, options: dict[str, Any]) -> Callable[..., ResamplingTestResult]:
    run = _METHODS[check_choice(method, "method", tuple(_METHODS))]
    known = [*list(inspect.signature(run).parameters)[1:], "step"]
    for option in options:
        if option not in known:
            raise TypeError(
                f"{option} is not an option of the {method} test. Choose from {', '.join(known)}."
            )
    return run
