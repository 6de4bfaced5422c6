"""The whole call LogConcaveDensity(x).fit() on normal samples, beside logcondens and a sort.

    python benchmarks/univariate_speed.py [peer] [large] [startup]

The peer is R's logcondens (Debian: r-cran-logcondens). It is left out if it is not installed.
"""

import os
import subprocess
import sys
import tempfile
import timeit

import numpy as np
from rscript import has_package, run_r

import statsmodels_logconcave as lc

STARTUP = """
import time, numpy as np, statsmodels.api
start = time.perf_counter()
import statsmodels_logconcave as lc
lc.LogConcaveDensity(np.random.default_rng(0).normal(size=1000)).fit()
print(time.perf_counter() - start)
"""
MEMORY = """
import resource, sys, numpy as np, statsmodels_logconcave as lc
lc.LogConcaveDensity(np.random.default_rng(0).normal(size=10**7)).fit()
unit = 1 if sys.platform == "darwin" else 1024
print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit)
"""
PEER = """
x <- data[, 1]; invisible(logConDens(x[1:50], smoothed = FALSE))
cat(min(replicate({repeats}, system.time(logConDens(x, smoothed = FALSE))[["elapsed"]])))
"""


def seconds(call):
    call()
    return min(timeit.repeat(call, number=1, repeat=5))


def python(code, **environment):
    command, environment = [sys.executable, "-c", code], os.environ | environment
    return float(subprocess.run(command, env=environment, capture_output=True, check=True).stdout)


def peer():
    installed = has_package("logcondens")
    for n, samples in ((1000, 5), (10_000, 3), (100_000, 2)):
        ours = theirs = 0.0
        for x in np.random.default_rng(n).normal(size=(samples, n)):
            ours += seconds(lambda x=x: lc.LogConcaveDensity(x).fit())
            if installed:
                theirs += run_r("logcondens", PEER.format(repeats=3 if n == 1000 else 1), x)[0]
        versus = f"logcondens {theirs / samples:.3g} s, {theirs / ours:.0f} times as long"
        print(f"n = {n}: {1e3 * ours / samples:.3g} ms;", versus if installed else "no peer")


def large():
    x = np.random.default_rng(0).normal(size=10**6)
    ours = seconds(lambda: lc.LogConcaveDensity(x).fit())
    print(f"n = 1e6: {ours:.3f} s, {ours / seconds(lambda: np.sort(x, kind='stable')):.2f} sorts")
    print(f"n = 1e7: {python(MEMORY) / 1e9:.2f} GB for the whole process")


def startup():
    with tempfile.TemporaryDirectory() as cache:
        first, later = (python(STARTUP, NUMBA_CACHE_DIR=cache) for _ in range(2))
    print(f"import and first fit: {first:.1f} s while compiling, {later:.2f} s after that")


if __name__ == "__main__":
    for part in (peer, large, startup):
        if part.__name__ in sys.argv or len(sys.argv) == 1:
            part()
