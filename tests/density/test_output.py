"""Summaries and plots."""

import csv
import html.parser
import io
import re
import shutil
import subprocess
import sys

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from optimality import h_process
from statsmodels.iolib.summary import Summary

import statsmodels_logconcave as lc

X = np.random.default_rng(0).gamma(3, size=120)
NAMES = ["<script>alert(1)</script>", r"\input{x} 5% $a_b$ ^~&# [β]", '=SUM(A1,"b")', "_a\nb $^$"]


def cells(summary):
    return list(csv.reader(io.StringIO(summary.as_csv())))


def facts(summary):
    rows = [row for row in cells(summary) if len(row) == 4]
    return {row[j].rstrip(":"): row[j + 1] for row in rows for j in (0, 2)}


@pytest.mark.parametrize(("scale", "shift"), [(1, 0), (1e-9, 0), (1e9, 0), (1, 1e9)])
def test_the_summary_is_right_and_readable_at_any_scale(scale, shift):
    x = shift + scale * X
    res = lc.LogConcaveDensity(x).fit()
    summary = res.summary()
    shown = facts(summary)
    assert isinstance(summary, Summary)
    assert (shown["No. Observations"], shown["Converged"]) == ("120", "True")
    assert_allclose(float(shown["Log-Likelihood"]), res.logpdf(x).sum(), atol=1e-3)
    assert_allclose(float(shown["Sample variance"]), x.var(ddof=1), rtol=1e-5)
    assert_allclose(float(shown["Variance deficit Â"]), x.var(ddof=1) - res.dist.var(), rtol=1e-5)
    places = [shown["Mean"], shown["Mode"], *shown["Support"].strip("[]").split(",")]
    places += [row[1] for row in cells(summary) if len(row) == 5][1:]
    expected = np.r_[x.mean(), res.mode, x.min(), x.max(), res.knots]
    assert np.abs(np.array(places, dtype=float) - expected).max() < 1e-3 * scale
    assert max(map(len, str(summary).splitlines())) < 100


def test_a_long_table_of_knots_is_cut_and_says_so():
    x = np.linspace(-3, 3, 300)
    text = str(lc.LogConcaveDensity(x, np.exp(-(x**2))).fit().summary())
    assert re.search(r"12 of the \d+ knots", text) and len(text.splitlines()) < 80


@pytest.mark.parametrize("name", NAMES)
def test_names_stay_text(name):
    res = lc.LogConcaveDensity(pd.Series(X, name=name)).fit()
    summary, spelt = res.summary(title=name), name.replace("\n", "\\n")
    assert spelt in str(summary)

    tags, texts = set(), []
    parser = html.parser.HTMLParser()
    parser.handle_starttag, parser.handle_data = lambda tag, _: tags.add(tag), texts.append
    parser.feed(summary._repr_html_() + summary.tables[0].as_html())
    assert tags <= {"table", "caption", "tr", "th", "td", "p", "br"} and spelt in texts

    assert facts(summary)["Variable"] == ("'" if name[0] == "=" else "") + spelt
    latex = summary.as_latex()
    assert "\\input" not in latex and not re.search(r"(?<!\\)[$%#_^~<]", latex)
    res.plot().savefig(io.BytesIO())  # a name that is read as a formula fails to draw


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_the_latex_compiles(tmp_path):
    fits = (lc.LogConcaveDensity(pd.Series(X, name=name)).fit() for name in NAMES)
    body = "\n\n".join(res.summary().as_latex() for res in fits)
    source = (
        rf"\documentclass{{article}}\usepackage{{booktabs}}\begin{{document}}{body}\end{{document}}"
    )
    (tmp_path / "s.tex").write_text(source, encoding="utf-8")
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "s.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout[-1000:]


@pytest.mark.parametrize(
    ("kind", "method"),
    [("density", "pdf"), ("logdensity", "logpdf"), ("cdf", "cdf"), ("hazard", "hazard")],
)
def test_plots_draw_both_fits_on_the_given_axes(kind, method):
    res = lc.LogConcaveDensity(X).fit()
    figure, ax = plt.subplots()
    assert res.plot(kind, ax=ax) is figure
    lines = {line.get_label(): line.get_data() for line in ax.lines}
    for label, law in (("Log-concave fit", res.dist), ("Smoothed", res.smooth().dist)):
        assert_allclose(lines[label][1], getattr(law, method)(lines[label][0]))


def test_the_diagnostic_is_the_papers_process():
    w = np.linspace(1, 3, 120)
    res = lc.LogConcaveDensity(X, w).fit()
    at, drawn = res.plot("diagnostic").axes[0].lines[1].get_data()
    points, h, *_ = h_process(X, w, res.knots, res.dist.logpdf_at_knots)
    sd = np.sqrt(np.cov(X, aweights=w, ddof=0))
    assert_allclose(drawn[np.isin(at, points)], h * sd, atol=1e-12)


def test_plot_options():
    res = lc.LogConcaveDensity(X.round(1)).fit()
    assert len(res.plot("all", data="rug").axes) == 6
    bars = res.plot().axes[0].patches
    assert_allclose(sum(bar.get_height() * bar.get_width() for bar in bars), 1)
    for options, label in (({"alpha": 0.1}, "90% pointwise"), ({"simultaneous": True}, "95% sim")):
        assert label in " ".join(res.plot("cdf", **options).axes[0].get_legend_handles_labels()[1])
    with pytest.raises(ValueError, match="6 Axes"):
        res.plot("all", ax=plt.subplots()[1])
    with pytest.raises(ValueError, match="'logdensity'"):
        res.plot("pie")


def test_a_missing_matplotlib_is_named(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setitem(sys.modules, "matplotlib.pyplot", None)
        with pytest.raises(ImportError, match=r"\[plot\]"):
            lc.LogConcaveDensity(X).fit().plot()
