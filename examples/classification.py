"""Diagnose breast tumours from two principal components, when a missed cancer costs more."""

from pathlib import Path

import pandas as pd
from sklearn.datasets import load_breast_cancer
from sklearn.decomposition import PCA
from sklearn.preprocessing import scale

import statsmodels_logconcave as lc

tumours = load_breast_cancer()
data = pd.DataFrame(PCA(2).fit_transform(scale(tumours.data)), columns=["PC1", "PC2"])
data["diagnosis"] = tumours.target_names[tumours.target]

formula = "diagnosis ~ PC1 + PC2"
res = lc.LogConcaveDiscriminant.from_formula(formula, data).fit()
print(res.summary())
print("Unsmoothed:", res.model.fit(smooth=False, tails=False).pred_table(), sep="\n")

losses = {"benign": 1, "malignant": 10}
wary = lc.LogConcaveDiscriminant.from_formula(formula, data, losses=losses).fit()
print("When a missed cancer costs ten times as much:", wary.pred_table(), sep="\n")

Path("output").mkdir(exist_ok=True)
res.plot().savefig("output/classification.png", dpi=80)
