"""Cluster breast tumours without their diagnoses, then see how many end on the wrong side."""

from pathlib import Path

import pandas as pd
from sklearn.datasets import load_breast_cancer
from sklearn.decomposition import PCA
from sklearn.mixture import GaussianMixture
from sklearn.preprocessing import scale

import statsmodels_logconcave as lc

tumours = load_breast_cancer()
scores = pd.DataFrame(PCA(2).fit_transform(scale(tumours.data)), columns=["PC1", "PC2"])
res = lc.LogConcaveMixture(scores, k_components=2).fit()
print(res.summary())

gaussian = GaussianMixture(2, tol=1e-5, random_state=0).fit_predict(scores)
for name, labels in (("log-concave", res.labels), ("Gaussian", gaussian)):
    wrong = (labels != tumours.target).sum()
    print(f"Errors of the {name} mixture: {min(wrong, len(labels) - wrong)} of {len(labels)}")

Path("output").mkdir(exist_ok=True)
res.plot().savefig("output/clustering.png", dpi=80)
