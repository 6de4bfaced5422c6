"""CPU seconds of the exact fit, posteriors and first calls, beside an earlier version.

    python benchmarks/against_release.py [PART ...] [--earlier FOLDER] [--census FILE]

FOLDER holds the earlier package, as from ``git archive COMMIT | tar x -C FOLDER``. FILE is a CSV
table of four real columns. The parts are exact, large and first.
"""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from error_laws import print_table

SETUP = """
import math, time, warnings, numpy as np, pandas as pd, statsmodels_logconcave as lc
from sklearn.datasets import load_iris
warnings.simplefilter("ignore")
rng = np.random.default_rng(1)
x = np.random.default_rng(0).gamma(3, size=(300, 2))
def fit(x, **options):
    return lc.LogConcaveDensity(x).fit(max_points=math.inf, **options)
def timed(call):
    began = time.process_time()
    call()
    print(time.process_time() - began)
def warm(x, **options):
    fit(x[:30], **options)
    timed(lambda: fit(x, **options))
"""
IRIS = """x, y = load_iris(return_X_y=True); res = lc.LogConcaveDiscriminant(y, x).fit()
res.predict(x[:2]); timed(lambda: res.predict(x))"""
GAMMA = "np.random.default_rng(1).gamma(3, size=({}, 2))"
EXACT = {
    "d = 2, n = 1,000, `certify=True`": "warm(rng.normal(size=(1000, 2)), certify=True)",
    "d = 2, n = 3,000, t(2)": "warm(rng.standard_t(2, (3000, 2)))",
    "d = 2, n = 10,000, gamma": f"warm({GAMMA.format(10_000)})",
    "d = 2, n = 100,000, gamma": f"warm({GAMMA.format(100_000)})",
    "The same, `tol=10`": f"warm({GAMMA.format(100_000)}, tol=10)",
    "d = 4, n = 2,000, normal": "warm(rng.normal(size=(2000, 4)))",
    "d = 4, n = 2,000, census": "warm(pd.read_csv(CENSUS).to_numpy()[:2000])",
    "Classifying iris's 150 rows": IRIS,
}
LARGE = {
    "d = 2, n = 200,000, gamma": f"warm({GAMMA.format(200_000)})",
    "d = 3, n = 10,000, normal": "warm(rng.normal(size=(10_000, 3)))",
    "d = 4, n = 5,000, census": "warm(pd.read_csv(CENSUS).to_numpy()[:5000])",
}
FIRST = {
    "A univariate summary": "timed(lambda: fit(x[:, 0]).summary())",
    "Its test": "timed(lambda: lc.trace_test(x[:, 0], rng=0))",
    "A regression's summary": "timed(lambda: lc.LogConcaveRegression(*x.T).fit().summary())",
    "A bivariate fit": "timed(lambda: fit(x))",
    "Its summary and densities": "timed(lambda: (fit(x).summary(), fit(x).smooth().pdf(x[:5])))",
}


def table(cases, versions, census, cold):
    cases = {name: code for name, code in cases.items() if census or "CENSUS" not in code}
    script = "\n".join([f"CENSUS = {census!r}", SETUP, *cases.values()])
    rows = [{"Task": name} for name in cases]
    for version, folder in versions.items():
        with tempfile.TemporaryDirectory() as cache:
            environment = os.environ | ({"NUMBA_CACHE_DIR": cache} if cold else {})
            command = [sys.executable, "-c", script]
            printed = subprocess.check_output(command, cwd=folder, env=environment)
        for row, seconds in zip(rows, printed.split(), strict=True):
            row[version] = f"{float(seconds):.3g} s"
    print_table(rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", default=["exact", "first"])
    parser.add_argument("--earlier", type=Path)
    parser.add_argument("--census", type=os.path.abspath)
    given = parser.parse_args()
    folders = {"Now": Path(__file__).parents[1]}
    folders |= {"Earlier": given.earlier} if given.earlier else {}
    if not given.census:
        print("No census file was given, so those rows are left out.")
    for part in given.parts:
        chosen = {"exact": EXACT, "large": LARGE, "first": FIRST}[part]
        table(chosen, folders, given.census, cold=part == "first")
