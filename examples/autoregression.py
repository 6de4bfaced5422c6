"""Quarterly growth of US investment: its shocks have a sharp peak and a long lower tail."""

from pathlib import Path

import numpy as np
import pandas as pd
import statsmodels.api as sm

import statsmodels_logconcave as lc

data = sm.datasets.macrodata.load_pandas().data
data.index = pd.period_range("1959Q1", periods=len(data), freq="Q")
growth = 100 * np.log(data["realinv"]).diff().dropna().rename("growth")

res = lc.LogConcaveAR(growth, lags=1).fit(method="score")
print(res.summary())
print(res.get_forecast(4).quantile([0.01, 0.1, 0.5, 0.9, 0.99]).round(1))

paths = res.simulate(4, repetitions=10_000, rng=0)
print(f"Chance that investment is lower in a year: {(paths.sum() < 0).mean():.0%}")

Path("output").mkdir(exist_ok=True)
res.plot(steps=8).savefig("output/autoregression.png", dpi=120)
