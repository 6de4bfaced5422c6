"""The level and power of the ARCH test of an autoregression's residuals, beside Engle's own.

python benchmarks/arch_evidence.py [series of each kind] [bound]
"""

import sys
import warnings

import numpy as np
from scipy import signal
from statsmodels.stats.diagnostic import het_arch

import statsmodels_logconcave as lc
from statsmodels_logconcave.hypotheses import serial

LENGTH = 500


def garch(shocks):
    variance = 1.0
    for t in range(1, shocks.size):
        variance = 0.03 + 0.12 * shocks[t - 1] ** 2 + 0.85 * variance
        shocks[t] *= np.sqrt(variance)
    return shocks


INNOVATIONS = {
    "normal": lambda rng: rng.normal(size=LENGTH),
    "exponential": lambda rng: rng.exponential(size=LENGTH),
    "lognormal": lambda rng: rng.lognormal(size=LENGTH),
    "t3": lambda rng: rng.standard_t(3, LENGTH),
    "Cauchy": lambda rng: rng.standard_cauchy(LENGTH),
    "85% zeros": lambda rng: rng.exponential(size=LENGTH) * (rng.random(LENGTH) < 0.15),
    "GARCH": lambda rng: garch(rng.normal(size=LENGTH)),
    "GARCH, t5": lambda rng: garch(rng.standard_t(5, LENGTH) * 0.6**0.5),
}


def main(count=500, bound=serial._BOUND):
    warnings.simplefilter("ignore")
    serial._BOUND, rng = bound, np.random.default_rng(2024)
    print("Share rejected   ours at 5%, at 1%   Engle's at 5%, at 1%")
    for name, draw in INNOVATIONS.items():
        pvalues = []
        for _ in range(int(count)):
            res = lc.LogConcaveAR(signal.lfilter([1], [1, -0.6], draw(rng))).fit("score")
            ours = res.test_heteroskedasticity()["P-value"].iloc[-1]
            pvalues.append([ours, het_arch(res.resid, 10)[1]])
        shares = (np.array(pvalues)[:, :, None] < [0.05, 0.01]).mean(axis=0)
        print(f"{name:16}", *(f"{share:9.3f}" for share in shares.ravel()))


if __name__ == "__main__":
    main(*map(float, sys.argv[1:]))
