import csv
import itertools
import math
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.linalg import expm
from scipy.spatial import ConvexHull
from sklearn.datasets import load_breast_cancer

from statsmodels_logconcave.solver.multivariate import solve_multivariate as fit


def normal(n, dim, seed=0):
    return np.random.default_rng(seed).standard_normal((n, dim))


def lattice(levels, dim):
    return np.array(list(itertools.product(range(levels), repeat=dim)), float)


def assert_sound(solution, points, weights=None, mean_error=1e-4):
    """Check, without the solver's code, that this is a log-concave density with the right mean."""
    dim = points.shape[1]
    weights = np.ones(len(points)) if weights is None else weights
    held = weights > 0
    centre = points[held].mean(axis=0)
    root = np.linalg.qr((points[held] - centre) / math.sqrt(held.sum()), mode="r")
    white = np.linalg.solve(root.T, (points - centre).T).T
    knots = np.linalg.solve(root.T, (solution.vertices - centre).T).T
    corners, heights = knots[solution.simplices], solution.heights[solution.simplices]
    assert set(map(tuple, solution.vertices)) <= set(map(tuple, points[held]))
    assert solution.converged

    sizes = np.abs(np.linalg.det(corners[:, 1:] - corners[:, :1]))
    assert sizes.min() > 0
    volume = ConvexHull(white[held], qhull_options="QJ").volume
    assert_allclose(sizes.sum() / math.factorial(dim), volume, rtol=1e-6)

    # Opitz's formula: the exponential of a bidiagonal matrix holds the divided differences.
    # On the nodes twice over, they are exp[y] and each exp[y, y_j].
    nodes = np.tile(heights + np.linalg.slogdet(root)[1], 2)
    table = expm(nodes[:, :, None] * np.eye(2 * dim + 2) + np.eye(2 * dim + 2, k=1))
    assert_allclose(sizes @ table[:, 0, dim], 1, rtol=1e-6)
    moments = sizes[:, None] * np.diagonal(table, dim + 1, 1, 2)
    mean = np.einsum("tj,tjk->k", moments, corners)
    assert_allclose(mean, np.average(white, 0, weights), atol=mean_error)

    # A concave function is the lowest of its planes.
    solid = sizes > 1e-7 * sizes.max()
    lifted = np.concatenate([corners, np.ones((len(sizes), dim + 1, 1))], axis=2)
    planes = np.linalg.solve(lifted[solid], heights[solid, :, None])[:, :, 0]
    lowest = (white[held] @ planes[:, :dim].T + planes[:, dim]).min(axis=1)
    assert (solution.row_heights[held] < lowest + 1e-5 + 1e-6 * np.abs(lowest)).all()
    # A row whose own simplices are all slivers lies a little below the other planes.
    assert_allclose(solution.row_heights[held], lowest, atol=2e-4, rtol=1e-6)
    assert_allclose(solution.llf, held.sum() * np.average(lowest, 0, weights[held]), atol=1e-3)


@pytest.mark.parametrize(("n", "dim"), [(500, 2), (120, 3), (40, 4), (20, 5), (14, 6)])
def test_fit_is_a_log_concave_density_with_the_sample_mean(n, dim):
    points = np.random.default_rng(n).gamma(3.0, size=(n, dim))
    assert_sound(fit(points), points)


@given(st.integers(0, 2**32), st.integers(2, 3), st.integers(2, 5), st.integers(5, 60))
def test_rating_scales_with_weights(seed, dim, levels, n):
    rng = np.random.default_rng(seed)
    points = np.vstack([np.eye(dim + 1, dim), rng.integers(0, levels, (n, dim))])
    weights = rng.exponential(size=len(points))
    assert_sound(fit(points, weights), points, weights)


def read_peers(file):
    with open(file) as table:
        return {row["sample"]: row for row in csv.DictReader(table)}


def assert_matches_peers(folder, row, points=None):
    if points is None:
        points = np.loadtxt(folder / "samples" / f"{row['sample']}.csv", delimiter=",")
    solution = fit(points)
    assert solution.converged
    assert -0.005 < float(row["best_llf"]) - solution.llf < 0.02
    assert solution.llf > float(row["fmlogcondens_llf"])
    if row["logconcdead_llf"] and points.size <= 2000:
        assert fit(points, tol=1e-4).llf > float(row["logconcdead_llf"]) - 0.001


REFERENCE = Path(__file__).parents[1] / "reference"
PEERS = read_peers(REFERENCE / "logconcdead.csv")


@pytest.mark.slow
@pytest.mark.parametrize("sample", PEERS)
def test_matches_logconcdead_on_simulated_samples(sample):
    assert_matches_peers(REFERENCE, PEERS[sample])


def test_matches_the_peers_on_two_principal_components_of_the_breast_cancer_data():
    x = load_breast_cancer().data
    left, sizes, _ = np.linalg.svd((x - x.mean(axis=0)) / x.std(axis=0, ddof=1), False)
    peers = {"best_llf": -2637.0084, "logconcdead_llf": -2637.0818, "fmlogcondens_llf": -2637.3878}
    assert_matches_peers(None, peers, (left * sizes)[:, :2])


@pytest.mark.slow
def test_matches_the_peers_on_a_sample_too_large_for_the_repository(shared):
    folder = shared / "reference"
    assert_matches_peers(folder, read_peers(folder / "multivariate.csv")["normal_d2_n10000"])


@pytest.mark.parametrize("sides", [3, 4, 5, 12, 100])
def test_regular_polygon_gives_the_uniform_density(sides):
    angles = 2 * np.pi * np.arange(sides) / sides
    area = sides / 2 * math.sin(2 * math.pi / sides)
    solution = fit(np.c_[np.cos(angles), np.sin(angles)])
    assert_allclose(solution.heights, -math.log(area), atol=1e-5)


@pytest.mark.parametrize("dim", [2, 3, 4, 5, 6])
def test_one_simplex_gives_the_uniform_density(dim):
    points = normal(dim + 1, dim)
    volume = abs(np.linalg.det(points[1:] - points[0])) / math.factorial(dim)
    assert_allclose(fit(points).heights, -math.log(volume), atol=1e-5)


@pytest.mark.parametrize("dim", [2, 3])
def test_full_lattice_gives_the_uniform_density(dim):
    assert_allclose(fit(lattice(5, dim)).heights, -dim * math.log(4), atol=1e-4)


AWKWARD = {
    "half on faces": lambda x: np.maximum(x, 0),
    "clipped": lambda x: np.clip(x, -1, 1),
    "on a sphere": lambda x: x / np.linalg.norm(x, axis=1, keepdims=True),
    "outlier": lambda x: np.vstack([x, np.full(x.shape[1], 1e5)]),
    "nearly collinear": lambda x: np.c_[x[:, :-1], x[:, 0] + 1e-7 * x[:, -1]],
    "nearly all on a face": lambda x: np.c_[x[:, 1:], np.arange(len(x)) == 0],
    "cauchy": lambda x: x / x[::-1, :1],
    "near duplicates": lambda x: np.vstack([x, x * (1 + 2e-16), x + 1e-13]),
    "tight clusters": lambda x: np.repeat(x[:20], 4, axis=0) + 1e-5 * x[::-1],
    "float32 tenths": lambda x: np.round(x, 1).astype(np.float32).astype(float),
    "integers": lambda x: np.round(x).astype(int),
}


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("kind", AWKWARD)
def test_awkward_shapes(kind, dim):
    points = AWKWARD[kind](normal(80, dim))
    solution = fit(points)
    assert_sound(solution, points, mean_error=2e-3)
    assert solution.llf > fit(points, tol=1e-4).llf - 0.02


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("noise", [1e-15, 1e-12, 1e-10, 1e-8, 1e-7, 1e-6])
def test_a_slightly_shaken_lattice_fits_as_the_lattice_does(noise, dim):
    # Slivers here can hide a break in concavity, which would show as a higher likelihood.
    points = np.random.default_rng(0).integers(1, 6, (150, dim)).astype(float)
    solution = fit(points + noise * normal(150, dim))
    assert solution.converged
    assert_allclose(solution.llf, fit(points).llf, atol=0.01)


@pytest.mark.parametrize(("freedom", "n", "dim", "seed"), [(2, 2000, 2, 4), (1, 150, 3, 11)])
def test_heavy_tails_do_not_stall_the_fit(freedom, n, dim, seed):
    points = np.random.default_rng(seed).standard_t(freedom, (n, dim))
    solution = fit(points)
    assert solution.llf > fit(points, tol=1e-3, start=solution.row_heights).llf - 0.02


def test_heights_may_span_thousands():
    points = np.vstack([normal(3000, 2), [1e5, 0.0]])
    solution = fit(points)
    assert np.ptp(solution.heights) > 2000
    assert_sound(solution, points)


@pytest.mark.parametrize(
    ("matrix", "offset"),
    [
        (1e-9 * np.eye(2), 0.0),
        (1e9 * np.eye(2), 0.0),
        (np.diag([1e-6, 1e6]), 0.0),
        (1e3 * np.eye(2), 1e9),
        (np.array([[0.3, 2.0], [1.0, -1.5]]), 5.0),
        (1e300 * np.eye(2), 0.0),
    ],
)
def test_an_affine_map_of_the_data_maps_the_fit(matrix, offset):
    points = normal(150, 2)
    mapped = fit(points @ matrix + offset).row_heights + np.linalg.slogdet(matrix)[1]
    assert_allclose(mapped, fit(points).row_heights, atol=1e-6)


def test_counts_and_row_order_change_nothing():
    points, counts = normal(60, 3), np.random.default_rng(0).integers(0, 4, 60)
    repeated = fit(np.random.default_rng(1).permutation(np.repeat(points, counts, axis=0)))
    counted = fit(points, counts.astype(float), nobs=counts.sum())
    assert counted.llf == repeated.llf
    assert_array_equal(counted.vertices, repeated.vertices)
    assert_array_equal(counted.heights, repeated.heights)


@pytest.mark.parametrize("scale", [1e-300, 3.0, 1e307])
def test_weights_are_relative(scale):
    points, weights = normal(60, 2), np.random.default_rng(0).random(60)
    assert_allclose(fit(points, scale * weights).heights, fit(points, weights).heights, atol=1e-7)


def test_weightless_rows_are_evaluated_but_not_fitted():
    points = normal(60, 2)
    plain = fit(points)
    middle = plain.vertices[plain.simplices[0]].mean(axis=0)
    extra = np.array([points[7], middle, [9.0, 0.0], [1e308, -1e308]])
    solution = fit(np.vstack([points, extra]), np.r_[np.ones(60), np.zeros(4)])
    assert solution.llf == plain.llf
    expected = [plain.row_heights[7], plain.heights[plain.simplices[0]].mean(), -np.inf, -np.inf]
    assert_allclose(solution.row_heights[60:], expected)


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("steepness", [10, 300])
def test_posterior_weights_lose_nothing_to_dropping_the_lightest_rows(steepness, dim):
    points = normal(150, dim)
    weights = 1 / (1 + np.exp(np.minimum(steepness * points[:, 0], 690)))
    solution = fit(points, weights)
    assert_sound(solution, points, weights, mean_error=1e-3)
    heavy = weights > 1e-14
    assert_allclose(
        solution.llf, fit(points[heavy], weights[heavy], nobs=150, tol=1e-4).llf, atol=0.02
    )


def test_weight_that_lies_on_a_line_is_not_called_converged():
    assert not fit(normal(50, 2), np.r_[1.0, 1.0, np.full(48, 1e-200)]).converged


@pytest.mark.parametrize("dim", [2, 3])
def test_a_warm_start_saves_rounds_and_never_loses(dim):
    points = normal(200, dim)
    close = fit(points, tol=1e-4)
    assert fit(points, start=close.row_heights + 50, maxiter=1).llf > close.llf - 1e-7
    assert fit(points, start=close.row_heights).iterations <= 4 < close.iterations


STARTS = {
    "flat": lambda x: np.zeros(len(x)),
    "noise": lambda x: 30 * x[::-1, 0],
    "steep": lambda x: -1e200 * (x**2).sum(axis=1),
    "convex": lambda x: (x**2).sum(axis=1),
    "half unknown": lambda x: np.where(x[:, 0] > 0, -np.inf, -0.5 * (x**2).sum(axis=1)),
    "unknown": lambda x: np.full(len(x), np.nan),
}


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("kind", STARTS)
def test_a_poor_start_reaches_the_same_fit(kind, dim):
    points = np.random.default_rng(0).beta(1.5, 1.5, (120, dim))
    solution = fit(points, start=STARTS[kind](points))
    assert solution.converged
    assert_allclose(solution.llf, fit(points).llf, atol=0.02)


@pytest.mark.slow
def test_threads_give_exactly_the_same_fits():
    samples = [np.random.default_rng(seed).gamma(1 + seed, size=(150, 2)) for seed in range(6)]
    with ThreadPoolExecutor(3) as pool:
        threaded = list(pool.map(fit, samples))
    for points, solution in zip(samples, threaded, strict=True):
        assert_array_equal(solution.row_heights, fit(points).row_heights)


def test_progress_is_reported_and_can_interrupt():
    points, seen = normal(200, 2), []
    solution = fit(points, on_round=seen.append)
    assert len(seen) == solution.iterations
    assert seen == sorted(seen)
    assert_allclose(seen[-1], solution.llf, atol=1e-6)

    def interrupt(llf):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        fit(points, on_round=interrupt)


def test_maxiter_and_a_loose_tol_stop_early():
    points = normal(500, 2)
    full, short, loose = fit(points), fit(points, maxiter=2), fit(points, tol=1.0)
    assert (short.iterations, short.converged) == (2, False)
    assert loose.converged
    assert loose.iterations < full.iterations
    assert full.llf - 1.0 < loose.llf < full.llf
    assert fit(points, tol=math.inf).converged


X = normal(30, 3)


@pytest.mark.parametrize(
    ("points", "options", "message"),
    [
        (np.c_[X[:, :2], np.full(30, 4.0)], {}, "Every value of column 'c' is 4"),
        (np.c_[X[:, :2], 1e9 + X[:, 0]], {}, "column 'c' is a linear function of column 'a', so"),
        (np.c_[X[:, :2], X[:, 0] - 3 * X[:, 1]], {}, "of column 'a' and column 'b', so"),
        (X[[0, 1, 2, 0, 1]], {}, "at least 4 distinct rows .* there are 3"),
        (X, {"weights": np.r_[1.0, np.zeros(29)]}, "there are 1"),
        (normal(30, 7), {}, "7 columns.*copula"),
        (X, {"max_points": 29}, "30 distinct rows.*max_points"),
        (X, {"method": "icma"}, '"newton" or "shor"'),
        (X, {"start": np.zeros(3)}, "one value for each of the 30 rows"),
    ],
)
def test_errors_name_the_cause(points, options, message):
    with pytest.raises(ValueError, match=message):
        fit(points, names=list("abc"), **options)


def test_a_size_that_cannot_finish_is_refused_before_any_large_allocation():
    points = normal(50_000, 6)
    tracemalloc.start()
    with pytest.raises(ValueError, match=r"50,000 distinct rows.*math\.inf"):
        fit(points, certify=True)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 4 * points.nbytes


def test_the_first_newton_step_succeeds_when_each_knot_stands_for_many_rows():
    x = np.random.default_rng(2).gamma(3, size=(150_000, 2))
    truth = (2 * np.log(x) - x - np.log(2)).sum()
    assert fit(x, maxiter=1).llf > truth - 0.05 * len(x)  # 0.18 short without it
