"""The whole call LogConcaveDensity(x).fit() in several dimensions, beside its peers.

    python benchmarks/multivariate_speed.py race [--samples FOLDER] [--rival FILE] [--peers N]
    python benchmarks/multivariate_speed.py growth [--sizes 2x10000 2x100000 ...]

`race` fits normal samples, or each headless CSV file in FOLDER. On those with at most N rows it
also runs the R packages LogConcDEAD and fmlogcondens, if they are installed, and finds how soon a
loose `tol` passes fmlogcondens. FILE is a Python program with a function fit(x) to race as well.
Set OPENBLAS_NUM_THREADS=1 and OMP_NUM_THREADS=1, so that every program has one thread.
"""

import argparse
import importlib
import subprocess
import sys
import time
from functools import partial
from pathlib import Path

import numpy as np
from rscript import has_package, run_r

import statsmodels_logconcave as lc

# Each prints its seconds and its total log-likelihood.
PEERS = {
    "LogConcDEAD": "t <- system.time(f <- mlelcd(data))[[3]]; cat('\\n', t, sum(f$logMLE))",
    "fmlogcondens": (
        "loadNamespace('geometry'); set.seed(0)\n"
        "t <- system.time(f <- fmlcd(data))[[3]]; cat('\\n', t, sum(f$logMLE))"
    ),
}
ONE_FIT = """
import math, resource, sys, time, numpy as np, statsmodels_logconcave as lc
x = np.random.default_rng(0).normal(size=({n}, {dim}))
lc.LogConcaveDensity(x[:20]).fit()
start = time.perf_counter()
assert lc.LogConcaveDensity(x).fit(max_points=math.inf).converged
unit = 1 if sys.platform == "darwin" else 1024
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit)
"""


def fit(x, tol=None):
    return lc.LogConcaveDensity(x).fit(tol=tol)


def seconds(*calls):
    """Return the best time of each call. They take turns, so that a busy spell hits all alike."""
    best, spent = np.full(len(calls), np.inf), 0.0
    for _ in range(7):
        for i, call in enumerate(calls):
            start = time.perf_counter()
            call()
            took = time.perf_counter() - start
            best[i], spent = min(best[i], took), spent + took
        if spent > 1.5:
            break
    return best


def load_samples(folder):
    if folder is not None:
        return {f.stem: np.loadtxt(f, delimiter=",") for f in sorted(Path(folder).glob("*.csv"))}
    sizes = [(2, 100), (2, 200), (2, 500), (2, 1000), (2, 2000), (3, 100), (3, 1000), (4, 100)]
    return {f"normal_d{d}_n{n}": np.random.default_rng(n).normal(size=(n, d)) for d, n in sizes}


def race(options):
    programs, ratios = [fit], []
    if options.rival:
        sys.path.insert(0, str(Path(options.rival).parent))
        programs.append(importlib.import_module(Path(options.rival).stem).fit)
    peers = [name for name in PEERS if options.peers and has_package(name)]
    for name, x in load_samples(options.samples).items():
        for program in programs:
            program(x[:30])
        ours, *rival = seconds(*(partial(program, x) for program in programs))
        llf = fit(x).llf
        line = f"{name:18} {1e3 * ours:7.1f} ms, llf {llf:.4f}"
        if rival:
            ratios.append(rival[0] / ours)
            line += f"; rival x{ratios[-1]:.2f}"
        for peer in peers if len(x) <= options.peers else []:
            try:
                theirs, their_llf = run_r(peer, PEERS[peer], x)
            except subprocess.CalledProcessError:
                line += f"; {peer} failed"
                continue
            line += f"; {peer} {theirs:.3g} s, x{theirs / ours:.0f}, llf {their_llf - llf:+.4f}"
            if peer == "fmlogcondens":
                tol = next((t for t in (3, 1, 0.3, 0.1, 0.03) if fit(x, t).llf > their_llf), 0.01)
                line += f", passed x{theirs / seconds(partial(fit, x, tol))[0]:.0f} by tol={tol}"
        print(line, flush=True)
    if ratios:
        print(
            f"The rival takes {np.exp(np.log(ratios).mean()):.2f} times as long (geometric mean)."
        )


def in_new_process(n, dim):
    command = [sys.executable, "-c", ONE_FIT.format(n=n, dim=dim)]
    printed = subprocess.check_output(command)
    return map(float, printed.split())


def growth(options):
    for size in options.sizes:
        dim, n = map(int, size.split("x"))
        took, memory = in_new_process(n, dim)
        print(f"d = {dim}, n = {n}: {took:.3g} s, {memory / 1e9:.2f} GB at the peak", flush=True)


if __name__ == "__main__":
    studies = {"race": race, "growth": growth}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("study", choices=studies, nargs="?", default="race")
    parser.add_argument("--samples")
    parser.add_argument("--rival")
    parser.add_argument("--peers", type=int, default=500)
    parser.add_argument("--sizes", nargs="+", default=["2x10000", "2x30000", "2x100000", "3x5000"])
    arguments = parser.parse_args()
    studies[arguments.study](arguments)
