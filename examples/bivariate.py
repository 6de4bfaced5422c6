"""Income and food expenditure of Engel's households: the joint density, and one slice of it."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import statsmodels.api as sm

import statsmodels_logconcave as lc

res = lc.LogConcaveDensity(np.log(sm.datasets.engel.load().data)).fit()
print(res.summary())
food = res.smooth().dist.conditional({"income": np.log(1000)})
print("90% of households that earn 1,000 spend", np.exp(food.interval(0.9)).round(), "on food")

figure = plt.figure(figsize=(13, 4), layout="constrained")
res.plot(ax=figure.add_subplot(1, 3, 1))
res.smooth().plot("hdr", ax=figure.add_subplot(1, 3, 2))
res.plot("surface", ax=figure.add_subplot(1, 3, 3, projection="3d"))
Path("output").mkdir(exist_ok=True)
figure.savefig("output/bivariate.png", dpi=75)
