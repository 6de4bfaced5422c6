"""Simulations of ``fit(transform=...)`` and ``predictive()``.

    python benchmarks/transform_evidence.py choice|predictive|level|coverage|speed

"choice" scores the constants of solver/maps.py, and "predictive" those of
distributions/predictive.py. Each part takes a few minutes at most.
"""

import sys
import time
import warnings

import numpy as np
from scipy import optimize, special, stats
from scipy.spatial import Delaunay

import statsmodels_logconcave as lc

LOG_CONCAVE = {
    "normal": stats.norm(),
    "uniform": stats.uniform(),
    "exponential": stats.expon(),
    "Laplace": stats.laplace(),
    "geometric": stats.geom(0.3),
}
OTHERS = {
    "lognormal": stats.lognorm(1),
    "Pareto(2)": stats.pareto(2),
    "t(3)": stats.t(3),
    "Cauchy": stats.cauchy(),
    "beta(½, ½)": stats.beta(0.5, 0.5),
}
RNG = np.random.default_rng(2024)


def row(*cells):
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def header(*cells):
    row(*cells)
    row(*["---"] * len(cells))


def draw(law, size):
    return law.rvs(size=size, random_state=RNG).astype(float)


def auto(x):
    return lc.LogConcaveDensity(x).fit(transform="auto")


def choice():
    """The share of samples that get a map."""
    sizes = {30: 400, 100: 400, 300: 400, 1000: 400, 20_000: 100}
    header("n", *LOG_CONCAVE, *OTHERS)
    for n, runs in sizes.items():
        shares = [
            np.mean([auto(draw(law, n)).transform.name != "identity" for _ in range(runs)])
            for law in (LOG_CONCAVE | OTHERS).values()
        ]
        row(f"{n:,}", *(f"{share:.2f}" for share in shares))


def predictive():
    """Kullback-Leibler loss on the line, and the mass outside the hull in several dimensions."""
    header("Data", "n", "Loss", "`smooth()`", "`gaussian_kde`")
    for name in ("normal", "uniform", "exponential", "lognormal", "t(3)"):
        law = (LOG_CONCAVE | OTHERS)[name]
        for n in (30, 300):
            losses = []
            for _ in range(50):
                x, new = draw(law, n), draw(law, 1000)
                fits = auto(x).predictive(), lc.LogConcaveDensity(x).fit().smooth()
                fits += (stats.gaussian_kde(x),)
                losses.append([(law.logpdf(new) - fit.logpdf(new)).mean() for fit in fits])
            row(name, n, *(f"{loss:.3f}" for loss in np.mean(losses, axis=0)))
    header("Columns", "d", "n", "Predicted outside the hull", "True")
    for name in ("normal", "uniform", "exponential"):
        for dim, n in ((2, 50), (2, 500), (3, 200)):
            shares = []
            for _ in range(10):
                x = draw(LOG_CONCAVE[name], (n, dim))
                ours = lc.LogConcaveDensity(x).fit().predictive().rvs(5000, rng=RNG)
                samples = ours, draw(LOG_CONCAVE[name], (5000, dim))
                shares.append([(Delaunay(x).find_simplex(new) < 0).mean() for new in samples])
            row(name, dim, n, *(f"{share:.3f}" for share in np.mean(shares, axis=0)))


def level():
    """The share that the trace test rejects at 5%: 200 values, 39 replicates, 150 runs."""
    cases = {
        "lognormal, log": ("log", lambda: RNG.lognormal(size=200)),
        "lognormal rounded up to 0.5, log": (
            "log",
            lambda: np.ceil(2 * RNG.lognormal(size=200)) / 2,
        ),
        "lognormal, auto": ("auto", lambda: RNG.lognormal(size=200)),
        "lognormal rounded to 0.5, auto": (
            "auto",
            lambda: np.rint(2 * RNG.lognormal(size=200)) / 2,
        ),
        "exponential, auto": ("auto", lambda: RNG.exponential(size=200)),
        "Cauchy, auto": ("auto", lambda: RNG.standard_cauchy(200)),
        "two normals 5 apart, auto": ("auto", lambda: RNG.normal(5 * (np.arange(200) % 2))),
    }
    header("Data, and transform", "Rejected")
    for name, (transform, sample) in cases.items():
        fits = (lc.LogConcaveDensity(sample()).fit(transform=transform) for _ in range(150))
        pvalues = np.array([fit.test_logconcavity(reps=39, rng=RNG).pvalue for fit in fits])
        row(name, f"{(pvalues <= 0.05).mean():.2f}")


def coverage():
    """The coverage of 95% intervals: 300 values, 200 runs, and 79 replicates for the bootstrap."""
    header(
        "Data, and transform",
        "Mode",
        "Density at the upper quartile",
        "CDF there",
        "90th centile",
        "Bootstrap of the median",
    )
    for name, transform in (
        ("lognormal", "log"),
        ("lognormal", "auto"),
        ("Cauchy", "auto"),
        ("Pareto(2)", "auto"),
    ):
        law, covered = OTHERS[name], []
        at, bounds = law.ppf(0.75), law.ppf([1e-9, 0.9]).clip(-5)
        mode = optimize.minimize_scalar(lambda x, law=law: -law.pdf(x), bounds=bounds).x
        for _ in range(200):
            fit = lc.LogConcaveDensity(draw(law, 300)).fit(transform=transform)
            limits = [fit.conf_int_mode(), fit.conf_int_pdf(at)[0], fit.conf_int_cdf(at)[0]]
            limits.append(fit.conf_int_ppf(0.9)[0])
            limits.append(fit.bootstrap(lambda dist: dist.median(), 79, rng=RNG).conf_int())
            low, high = np.transpose(limits)
            truth = np.array([mode, law.pdf(at), 0.75, law.ppf(0.9), law.median()])
            covered.append((low <= truth) & (truth <= high))
        row(f"{name}, {transform}", *(f"{share:.2f}" for share in np.mean(covered, axis=0)))


def speed():
    """Process CPU time of transform="auto", in plain fits of the same data, over a few samples."""
    kinds = {
        "normal": lambda size: RNG.normal(size=size),
        "lognormal": lambda size: RNG.lognormal(size=size),
        "t(3)": lambda size: RNG.standard_t(3, size),
        "logit-normal": lambda size: special.expit(RNG.normal(0, 2, size)),
    }
    header("n", "d", *kinds)
    shapes = (
        (1000, 1, 100),
        (1_000_000, 1, 2),
        (200, 2, 10),
        (1000, 2, 6),
        (5000, 2, 2),
        (500, 3, 2),
    )
    for n, dim, runs in shapes:
        ratios = []
        for sample in kinds.values():
            auto(sample((50, dim)))  # compiles
            seconds = np.zeros(2)
            for _ in range(runs):
                x = sample((n, dim))
                for j, transform in enumerate((None, "auto")):
                    start = time.process_time()
                    lc.LogConcaveDensity(x).fit(transform=transform)
                    seconds[j] += time.process_time() - start
            ratios.append(f"{seconds[1] / seconds[0]:.1f}")
        row(f"{n:,}", dim, *ratios)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    parts = {part.__name__: part for part in (choice, predictive, level, coverage, speed)}
    for name in sys.argv[1:] or parts:
        parts[name]()
