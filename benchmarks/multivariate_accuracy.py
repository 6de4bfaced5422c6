"""How far the default multivariate fit is from the certified one, and what certifying costs.

    python benchmarks/multivariate_accuracy.py [--samples 200] [--seed 0] [--largest 1000]

Each sample has a fresh seed, and a size drawn log-uniformly from 50 up to the largest (half of
that in three dimensions). The shapes take turns, and so do two and three dimensions.
"""

import argparse
import time
from collections import defaultdict

import numpy as np

from statsmodels_logconcave.solver import solve

SHAPES = {
    "exponential": lambda rng, size: rng.exponential(size=size),
    "uniform": lambda rng, size: rng.random(size),
    "t4": lambda rng, size: rng.normal(size=size) / np.sqrt(rng.chisquare(4, (size[0], 1)) / 4),
    "gamma(2)": lambda rng, size: rng.gamma(2.0, size=size),
    "normal": lambda rng, size: rng.normal(size=size),
}


def timed(x, certify):
    start = time.process_time()
    return solve(x, certify=certify), time.process_time() - start


def main(samples, seed, largest):
    for dim in (2, 3):
        timed(np.random.default_rng(0).normal(size=(30, dim)), certify=True)
    rows = defaultdict(list)
    for i in range(samples):
        rng = np.random.default_rng([seed, i])
        shape, dim = list(SHAPES)[i % len(SHAPES)], 2 + i % 2
        n = int(np.exp(rng.uniform(np.log(50), np.log(largest / (dim - 1)))))
        x = SHAPES[shape](rng, (n, dim))
        (plain, plain_time), (proved, proved_time) = timed(x, False), timed(x, True)
        row = proved.llf - plain.llf, proved.converged, proved_time / plain_time
        rows[f"{shape}, d = {dim}"].append(row)
        rows["~all"].append(row)
    print("samples | median shortfall | largest | within 0.02 | proved | median cost | largest")
    for name in sorted(rows):
        short, proved, cost = np.array(rows[name]).T
        shortfall = f"{np.median(short):.4f} | {short.max():.4f} | {(short <= 0.02).sum()}"
        proof = f"{proved.sum():.0f} | {np.median(cost):.1f} | {cost.max():.0f}"
        print(f"{name.strip('~'):20} {len(short)} | {shortfall} | {proof}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--samples", type=int, default=200)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--largest", type=int, default=1000)
    main(**vars(parser.parse_args()))
