"""The censored fit beside R's logconcens at its defaults: likelihood and time.

python benchmarks/censored_peer.py [n]
"""

import sys
import time

import numpy as np
from rscript import has_package, run_r

import statsmodels_logconcave as lc

KINDS = ("right-censored", "cure", "current status", "grouped", "interval-censored", "mixed")
PEER = """
start <- Sys.time()
invisible(capture.output(fit <- logcon(data, adapt.p0 = {cure})))
seconds <- as.numeric(Sys.time() - start, units = "secs")
cat("\\n", format(loglike(fit) * nrow(data), digits = 12), seconds)
"""


def censor(kind, y, rng):
    n, seen = y.size, rng.uniform(0, 8, y.size)
    if kind in ("right-censored", "cure"):
        y = np.where((kind == "cure") & (rng.random(n) < 0.3), np.inf, y)
        return np.minimum(y, seen), np.where(y <= seen, y, np.inf)
    if kind == "current status":
        return np.where(y <= seen, 0, seen), np.where(y <= seen, seen, np.inf)
    if kind == "grouped":
        return np.floor(y), np.floor(y) + 1
    visits = np.c_[np.zeros(n), rng.exponential(size=(n, 6)).cumsum(axis=1), np.full(n, np.inf)]
    after = (visits < y[:, None]).sum(axis=1)
    ends = visits[np.arange(n), [after - 1, after]]
    return np.where((kind == "mixed") & (rng.random(n) < 0.2), y, ends)


def main(n=100):
    installed, rng = has_package("logconcens"), np.random.default_rng(1)
    lc.CensoredLogConcaveDensity([0, 2, 3], [1, 2, np.inf]).fit(cure=True)
    print("| Data | Our time | Our llf minus theirs | Their time over ours |\n|---|---|---|---|")
    for kind in KINDS:
        times, gains, ratios = [], [], []
        for y in (rng.gamma(3, size=n), rng.exponential(2, n), rng.uniform(0.5, 5.5, n)):
            lower, upper = censor(kind, y, rng)
            start = time.perf_counter()
            res = lc.CensoredLogConcaveDensity(lower, upper).fit(cure=kind == "cure")
            times.append(time.perf_counter() - start)
            if installed:
                code = PEER.format(cure=str(kind == "cure").upper())
                llf, seconds = run_r("logconcens", code, np.c_[lower, upper])
                gains.append(res.llf - llf)
                ratios.append(seconds / times[-1])
        row = f"| {kind} | {1e3 * np.median(times):.0f} ms |"
        if installed:
            row += (
                f" {min(gains):.4f} to {max(gains):.4f} | {min(ratios):.1f} to {max(ratios):.1f} |"
            )
        print(row, flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
