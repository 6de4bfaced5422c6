"""Survival after a heart transplant, and incomes that are reported in brackets."""

from pathlib import Path

import numpy as np
import statsmodels.api as sm

import statsmodels_logconcave as lc

Path("output").mkdir(exist_ok=True)

# The hazard falls after the operation, which no log-concave density allows. So take logs.
heart = sm.datasets.heart.load().data
log_days = np.log(heart["survival"]).rename("log(days)")
res = lc.CensoredLogConcaveDensity.from_events(log_days, heart["censors"]).fit()
print(res.summary())
print("Share alive after a year:", res.sf(np.log(365)))
res.plot().savefig("output/survival.png", dpi=120)

# The brackets of the 1996 American National Election Study, in thousands of dollars.
edges = [0, 3, 5, 7, 9, 10, 11, 12, 13, 14, 15, 17, 20, 22, 25, 30, 35, 40, 45, 50, 60, 75, 90, 105]
counts = sm.datasets.anes96.load().data["income"].value_counts().sort_index().to_numpy()
res = lc.CensoredLogConcaveDensity(edges, [*edges[1:], np.inf], freq_weights=counts).fit()
print(res.summary())
res.plot("density").savefig("output/brackets.png", dpi=120)
