"""Our sparse Cholesky factorisation beside those that come as wheels, on the solver's own patterns.

    pip install qdldl cholespy; python benchmarks/cholesky_peers.py

A Newton step plans once, and then factorises about ten matrices of one pattern. cholespy (CHOLMOD)
cannot reuse a plan. A peer that is not installed is left out.
"""

import importlib.util
import timeit

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from statsmodels_logconcave.distributions.multivariate.location import shared_facets
from statsmodels_logconcave.solver import solve
from statsmodels_logconcave.solver.sparse.cholesky import factorise
from statsmodels_logconcave.solver.sparse.fronts import plan_factorisation

FACTORISATIONS = 10


def folds(simplices):
    """Return the corners of each pair of neighbouring simplices."""
    across = shared_facets(simplices)
    pairs = np.argwhere(across > np.arange(len(simplices))[:, None])
    return np.array([np.union1d(simplices[t], simplices[across[t, j]]) for t, j in pairs])


def steps(cliques, size):
    """Return, for each program, one step's work on the sum of the blocks I + 11'."""
    count, width = cliques.shape
    block = np.eye(width) + 1
    places = np.repeat(cliques, width, axis=1).ravel(), np.tile(cliques, width).ravel()
    matrix = sparse.csc_matrix((np.tile(block.ravel(), count), places), (size, size))
    entries, upper = (
        np.tile(block[np.tril_indices(width)], count),
        sparse.triu(matrix, format="csc"),
    )

    def ours():
        starts = np.arange(0, cliques.size + 1, width, dtype=np.int32)
        plan = plan_factorisation(size, starts, cliques.ravel().astype(np.uint32))
        factor = np.empty(plan.storage)
        for _ in range(FACTORISATIONS):
            factorise(plan, entries, factor, np.zeros(size))

    def superlu():
        for _ in range(FACTORISATIONS):
            splu(matrix, "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True})

    def qdldl():
        solver = importlib.import_module("qdldl").Solver(upper, upper=True)
        for _ in range(FACTORISATIONS - 1):
            solver.update(upper, upper=True)

    def cholespy():
        peer, arrays = importlib.import_module("cholespy"), (matrix.indptr, matrix.indices)
        for _ in range(FACTORISATIONS):
            peer.CholeskySolverD(size, *arrays, matrix.data, peer.MatrixType.CSC)

    return [ours, superlu, *(f for f in (qdldl, cholespy) if importlib.util.find_spec(f.__name__))]


if __name__ == "__main__":
    for name in ("qdldl", "cholespy"):
        if not importlib.util.find_spec(name):
            print(f"{name} is not installed, so it is left out.")
    for n, d in ((1000, 2), (30_000, 2), (1000, 3)):
        fit = solve(np.random.default_rng(0).normal(size=(n, d)))
        programs = steps(folds(fit.simplices), len(fit.vertices))
        own, *others = (min(timeit.repeat(call, number=1, repeat=3)) for call in programs)
        ratios = (f"{f.__name__} {t / own:.1f}" for f, t in zip(programs[1:], others, strict=True))
        print(
            f"n = {n}, d = {d}: ours {1e3 * own:.1f} ms; as multiples of that:", ", ".join(ratios)
        )
