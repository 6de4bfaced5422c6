"""Upper quantiles of two limit distributions. benchmarks/critical_values.py writes this file.

They come from 40,000 standard normal samples of size 10,000.
"""

# fmt: off
ALPHAS = (
    0.001, 0.002, 0.005, 0.01, 0.02, 0.03, 0.05, 0.075, 0.1,
    0.15, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9,
)

# Twice the log-likelihood ratio for the true mode (Doss and Wellner 2019).
MODE_LIKELIHOOD_RATIO = (
    2.982, 2.584, 2.193, 1.846, 1.507, 1.305, 1.074, 0.8933, 0.7626,
    0.5864, 0.4662, 0.309, 0.2049, 0.1327, 0.08176, 0.0449, 0.01976, 0.005238,
)

# The absolute error of the log-density over its local standard error.
LOGPDF_NORMALISED_ERROR = (
    3.955, 3.645, 3.213, 2.872, 2.52, 2.302, 2.028, 1.802, 1.636,
    1.398, 1.225, 0.9675, 0.7726, 0.6143, 0.4737, 0.347, 0.2266, 0.1121,
)
# fmt: on
