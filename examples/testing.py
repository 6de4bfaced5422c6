"""Is income log-concave? Are iris petals one population? Do two cultivars differ in ash?"""

from pathlib import Path

import numpy as np
import statsmodels.api as sm
from sklearn.datasets import load_iris, load_wine

import statsmodels_logconcave as lc

Path("output").mkdir(exist_ok=True)

# Incomes have too heavy a tail, and their logarithms do not.
income = sm.datasets.engel.load_pandas().data["income"]
print(lc.trace_test(income, rng=0).summary())
print("log income:", lc.trace_test(np.log(income), rng=0))

# The multiscale test says where a mixture shows. These lengths are rounded to 0.1 cm.
petals = lc.multiscale_test(load_iris(as_frame=True).frame["petal length (cm)"], rng=0)
print(petals.summary())
petals.plot("density").savefig("output/multiscale.png", dpi=120)

wine = load_wine(as_frame=True).frame
first, second = (
    wine.loc[wine["target"] == code, "ash"].rename(f"cultivar {code}") for code in (0, 1)
)
ash = lc.two_sample_test(first, second, rng=0)
print(ash.summary())
ash.plot().savefig("output/two_sample.png", dpi=120)
