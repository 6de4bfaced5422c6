"""Upper quantiles of two limit laws. benchmarks/critical_values.py writes this file.

They come from 3,000 standard normal samples of size 10,000.
"""

# fmt: off
ALPHAS = (
    0.001, 0.002, 0.005, 0.01, 0.02, 0.03, 0.05, 0.075, 0.1,
    0.15, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9,
)

# Twice the log-likelihood ratio for the true mode (Doss and Wellner 2019).
MODE_LIKELIHOOD_RATIO = (
    2.857, 2.492, 2.142, 1.829, 1.523, 1.306, 1.102, 0.9308, 0.78,
    0.5812, 0.465, 0.3108, 0.2099, 0.1409, 0.08604, 0.04801, 0.02202, 0.006382,
)

# The absolute error of the density over its local standard error (Deng, Han and Sen 2023).
PDF_NORMALISED_ERROR = (
    3.847, 3.64, 3.261, 2.896, 2.578, 2.355, 2.056, 1.838, 1.68,
    1.429, 1.24, 0.9885, 0.7811, 0.624, 0.4784, 0.3451, 0.2272, 0.1137,
)
# fmt: on
