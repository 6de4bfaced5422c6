"""Violent crime in the US states: skewed errors, and prediction intervals that follow them."""

from pathlib import Path

import pandas as pd
import statsmodels.api as sm
import statsmodels.formula.api as smf
from statsmodels.iolib.summary2 import summary_col

import statsmodels_logconcave as lc

data = sm.datasets.statecrime.load_pandas().data
formula = "violent ~ poverty + urban"
res = lc.LogConcaveRegression.from_formula(formula, data).fit(method="score")
ols = smf.ols(formula, data).fit()
print(res.summary(tests=True))
print(summary_col([ols, res], model_names=["OLS", "Log-concave"]))

new = pd.DataFrame({"poverty": [10, 20], "urban": [50, 80]})
for name, fit in (("OLS", ols), ("Log-concave", res)):
    frame = fit.get_prediction(new).summary_frame(alpha=0.1)
    print(f"\n{name}: 90% prediction intervals")
    print(frame[["obs_ci_lower", "mean", "obs_ci_upper"]].round())

Path("output").mkdir(exist_ok=True)
res.plot(alpha=0.1).savefig("output/regression.png", dpi=120)
res.plot_diagnostics().savefig("output/regression_diagnostics.png", dpi=120)
res.plot("loss").savefig("output/regression_loss.png", dpi=120)
