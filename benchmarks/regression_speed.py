"""The regression's speed on one core, beside RLM, QuantReg and the R package asm.

    OPENBLAS_NUM_THREADS=1 python benchmarks/regression_speed.py

Times are CPU seconds for the whole call, the model's checks of its input included.
"""

import resource
import sys
import time
import timeit
import warnings

import numpy as np
import statsmodels.api as sm
from error_laws import print_table, regression_sample
from rscript import has_package, run_r

import statsmodels_logconcave as lc

LAWS = ("normal", "t2", "gamma(3)", "exponential")
ASM = """fit <- function() asm.fit(data[, -(1:2)], data[, 1], symmetric = FALSE)
cat(min(replicate(7, system.time(fit())[["user.self"]])))"""


def sample(law, n, slopes, seed=0):
    return regression_sample(law, n, slopes, np.random.default_rng(seed))


def ours(method):
    return lambda *data: lc.LogConcaveRegression(*data).fit(method)


def seconds(call, samples, repeat=15):
    """Return the median over the samples of the least time."""
    timers = (
        timeit.Timer(lambda data=data: call(*data), timer=time.process_time) for data in samples
    )
    return np.median([min(timer.repeat(repeat, 1)) for timer in timers])


def small(law, with_asm):
    samples = [sample(law, 1000, 5, seed) for seed in range(5)]
    score, mle = (seconds(ours(method), samples) for method in ("score", "mle"))
    row = {"Errors": law, "score, ms": f"{1e3 * score:.1f}"}
    row["over RLM"] = f"{score / seconds(lambda *data: sm.RLM(*data).fit(), samples):.2f}"
    if with_asm:
        peer = np.median([run_r("asm", ASM, np.column_stack(data)) for data in samples[:3]])
        row["asm over it"] = f"{peer / score:.0f}"
    whole = seconds(lambda *data: str(ours("score")(*data).summary()), samples[:3], 3)
    peer = seconds(lambda *data: str(sm.RLM(*data).fit().summary()), samples[:3], 3)
    row["with printed summaries, over RLM"] = f"{whole / peer:.2f}"
    row["mle, ms"] = f"{1e3 * mle:.1f}"
    row["over QuantReg"] = f"{mle / seconds(lambda *data: sm.QuantReg(*data).fit(), samples):.2f}"
    for method in ("score", "mle"):
        summary = seconds(lambda *data, fit=method: ours(fit)(*data).summary(), samples[:1], 1)
        row[f"{method} with summary, s"] = f"{summary:.2f}"
    return row


def main():
    warnings.simplefilter("ignore")
    with_asm = has_package("asm")
    for method in ("score", "mle"):
        ours(method)(*sample("t2", 50, 1)).summary()  # compile
    print("n = 1,000 with 5 regressors")
    print_table([small(law, with_asm) for law in LAWS])

    for n, slopes, laws in ((100_000, 5, LAWS), (1_000_000, 20, LAWS[1::2])):
        for law in laws:
            taken = seconds(
                lambda *data: ours("score")(*data).summary(), [sample(law, n, slopes)], 1
            )
            print(f"n = {n:,} with {slopes} regressors, {law}: score with summary {taken:.2f} s")
    unit = 1 if sys.platform == "darwin" else 1024
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit
    print(f"peak memory of the whole process {peak / 1e9:.2f} GB")


if __name__ == "__main__":
    main()
