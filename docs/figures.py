"""Redraw the figures of the README and of the univariate pages: python docs/figures.py"""

from pathlib import Path

import numpy as np
import statsmodels.api as sm
from sklearn.datasets import load_breast_cancer

import statsmodels_logconcave as lc

images = Path(__file__).with_name("images")
nile, engel, heart = (getattr(sm.datasets, name).load().data for name in ("nile", "engel", "heart"))
tumours = load_breast_cancer(as_frame=True).frame
texture = (tumours.loc[tumours["target"] == code, "mean texture"] for code in (1, 0))
log_days = np.log(heart["survival"]).rename("log(days)")

figures = {
    "nile": lc.LogConcaveDensity(nile["volume"]).fit().plot(),
    "income": lc.LogConcaveDensity.from_formula("np.log(income)", engel).fit().plot("all"),
    "survival": lc.CensoredLogConcaveDensity.from_events(log_days, heart["censors"]).fit().plot(),
    "roc": lc.roc_curve(*texture).plot(alpha=0.05),
}
for name, figure in figures.items():
    figure.savefig(images / f"{name}.png", dpi=80)
