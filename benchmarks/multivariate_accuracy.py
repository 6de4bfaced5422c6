"""How far the default multivariate fit is from the certified one, and what certifying costs.

    python benchmarks/multivariate_accuracy.py [--samples 200] [--seed 0] [--largest 1000]
    python benchmarks/multivariate_accuracy.py --real [--samples 200] [--seed 0] [--largest 1000]

Each sample has a fresh seed, and a size drawn log-uniformly from 50 up to the largest (half of
that in three dimensions). The shapes take turns, and so do two and three dimensions.

`--real` takes random pairs and triples of columns from the tables of `corpus.py`, two pairs to each
triple, cut to the same largest sizes. The search's constants were set on the tables of corpus.txt,
so these are the others.
"""

import argparse
import itertools
import time
from collections import defaultdict

import corpus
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


def simulated(seed, largest):
    for i in itertools.count():
        rng = np.random.default_rng([seed, i])
        shape, dim = list(SHAPES)[i % len(SHAPES)], 2 + i % 2
        n = int(np.exp(rng.uniform(np.log(50), np.log(largest / (dim - 1)))))
        yield shape, SHAPES[shape](rng, (n, dim))


def observed(seed, largest):
    names = np.random.default_rng(seed).permutation(corpus.other_names(50, 20_000))
    for i, (_, table, _) in enumerate(corpus.tables(names, 50)):
        rng, dim = np.random.default_rng([seed, i]), 2 + (i % 3 == 2)
        columns = [name for name in table if table[name].nunique() >= 5]
        if len(columns) >= dim:
            x = table[rng.choice(columns, dim, replace=False)].dropna().to_numpy()
            x = rng.permutation(x)[: largest // (dim - 1)]
            if len(x) >= 40 and x.std(axis=0).all() and np.linalg.cond(np.corrcoef(x.T)) < 1e8:
                yield "real", x


def main(real, samples, seed, largest):
    for dim in (2, 3):
        timed(np.random.default_rng(0).normal(size=(30, dim)), certify=True)
    rows = defaultdict(list)
    for shape, x in itertools.islice((observed if real else simulated)(seed, largest), samples):
        (plain, plain_time), (proved, proved_time) = timed(x, False), timed(x, True)
        row = proved.llf - plain.llf, proved.converged, proved_time / plain_time
        rows[f"{shape}, d = {x.shape[1]}"].append(row)
        rows["~all"].append(row)
    print("samples | median shortfall | largest | within 0.02 | proved | median cost | largest")
    for name in sorted(rows):
        short, proved, cost = np.array(rows[name]).T
        shortfall = f"{np.median(short):.4f} | {short.max():.4f} | {(short <= 0.02).sum()}"
        proof = f"{proved.sum():.0f} | {np.median(cost):.1f} | {cost.max():.0f}"
        print(f"{name.strip('~'):20} {len(short)} | {shortfall} | {proof}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--real", action="store_true")
    parser.add_argument("--samples", type=int, default=200)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--largest", type=int, default=1000)
    main(**vars(parser.parse_args()))
