"""The regression's fit beside QuantReg, its first summary, and a large fit.

python benchmarks/regression_speed.py
"""

import resource
import sys
import time
import timeit
import warnings

import numpy as np
import statsmodels.api as sm
from regression_coverage import LAWS
from statsmodels.tools.sm_exceptions import IterationLimitWarning

import statsmodels_logconcave as lc


def sample(law, n, slopes, seed):
    rng = np.random.default_rng(seed)
    exog = sm.add_constant(rng.normal(size=(n, slopes)))
    return exog.sum(axis=1) + LAWS[law].rvs(n, random_state=rng), exog


def seconds(model, data):
    """Time the whole call, the model's checks of its input included."""
    return min(timeit.repeat(lambda: model(*data).fit(), number=1, repeat=3))


def main():
    warnings.simplefilter("ignore", IterationLimitWarning)  # of QuantReg
    lc.LogConcaveRegression(*sample("normal", 50, 1, 0)).fit().summary()  # compile
    print("n = 1,000 with 5 regressors, medians of 5 samples")
    for law in LAWS:
        samples = [sample(law, 1000, 5, seed) for seed in range(5)]
        ours, peer = (
            np.median([seconds(model, data) for data in samples])
            for model in (lc.LogConcaveRegression, sm.QuantReg)
        )
        summary = timeit.timeit(lc.LogConcaveRegression(*samples[0]).fit().summary, number=1)
        print(
            f"{law:12} fit {1e3 * ours:.1f} ms, {ours / peer:.2f} times QuantReg; "
            f"first summary {summary:.2f} s"
        )

    print("n = 100,000 with 20 regressors")
    for law in ("normal", "exponential"):
        data, began = sample(law, 100_000, 20, 0), time.perf_counter()
        lc.LogConcaveRegression(*data).fit()
        print(f"{law:12} fit {time.perf_counter() - began:.1f} s")
    unit = 1 if sys.platform == "darwin" else 1024
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit
    print(f"peak memory of the whole process {peak / 1e9:.2f} GB")


if __name__ == "__main__":
    main()
