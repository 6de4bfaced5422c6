"""Fit real data sets, print their summaries, and save their plots in output/."""

from pathlib import Path

import statsmodels.api as sm

import statsmodels_logconcave as lc

output = Path("output")
output.mkdir(exist_ok=True)

nile = sm.datasets.nile.load().data
engel = sm.datasets.engel.load().data
fits = {
    "nile": (lc.LogConcaveDensity(nile["volume"]), "all"),
    "income": (lc.LogConcaveDensity.from_formula("np.log(income)", engel), "all"),
    "engel": (lc.LogConcaveDensity.from_formula("np.log(income) + np.log(foodexp)", engel), None),
}
for name, (model, kind) in fits.items():
    res = model.fit(certify=True)
    print(res.summary(), end="\n\n")
    res.plot(kind).savefig(output / f"{name}.png", dpi=120)
print(f"The plots are in {output.resolve()}")
