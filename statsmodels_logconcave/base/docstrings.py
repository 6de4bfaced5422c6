"""The sections of docstrings that many methods have in common."""

import inspect
import re
from collections.abc import Callable
from typing import Any, TypeVar

Method = TypeVar("Method", bound=Callable[..., Any])

_POINTS = "array_like or table", "The points. Named columns are matched by name."
_PARAMETERS = {
    "x": _POINTS,
    "k": _POINTS,
    "q": ("array_like", "Probabilities, from 0 to 1."),
    "alpha": ("float", "One minus the confidence level."),
    "simultaneous": ("bool", "Give Kolmogorov's band, which covers the whole CDF at once."),
    "statistic": ("callable", "Takes a distribution like `dist`; returns a number or an array."),
    "reps": ("int", "The number of replicates."),
    "size": ("int or tuple of int", "How many to draw. By default, one."),
    "rng": ("int or numpy.random.Generator", "Source of randomness."),
    "random_state": ("int, Generator or RandomState", "The same as `rng`, under SciPy's name."),
    "n_jobs": ("int", "The number of workers; -1 uses all cores. It does not change the result."),
    "progress": ("bool", "Show a progress bar. By default slow work does, where it can be seen."),
    "title": ("str", "Replaces the heading."),
    "ax": ("matplotlib Axes", "Where to draw; one for each panel. By default, in a new figure."),
    "label": ("str", "The fit's name in the legend. Among others it is by default the variable's."),
    "color": ("matplotlib colour", "For the whole fit. One that joins others takes the next."),
}
_RETURNS = {
    "values": "float, ndarray or Series\n    One for each point. pandas input keeps its index.",
    "limits": "ndarray of shape (n, 2), or DataFrame for pandas input\n    Lower and upper limits.",
    "draws": "float, ndarray or DataFrame",
    "summary": "statsmodels.iolib.summary.Summary\n    With `as_html`, `as_latex` and `as_csv`.",
    "figure": "matplotlib.figure.Figure",
    "bootstrap": "BootstrapResults\n    With `estimate`, `bse` and ``conf_int()``.",
}


def returns(kind: str) -> Callable[[Method], Method]:
    """Complete a method's docstring with its usual parameters, and a result of this `kind`."""

    def complete(method: Method) -> Method:
        if method.__doc__ is None:  # as under python -OO
            return method
        head, *rest = re.split(
            r"(?m)^(?=Warns$|Examples$)", inspect.cleandoc(method.__doc__), maxsplit=1
        )
        text, _, own = head.partition("Parameters\n----------\n")
        entries = {one.split()[0].strip("*"): one for one in re.findall(r"\S.*(?:\n .*)*", own)}
        lines = []
        for name, parameter in list(inspect.signature(method).parameters.items())[1:]:
            if name not in entries:
                form, meaning = _PARAMETERS[name]
                optional = "" if parameter.default is parameter.empty else ", optional"
                entries[name] = f"{name} : {form}{optional}\n    {meaning}"
            lines.append(entries[name])
        sections = [
            "Parameters\n----------\n" + "\n".join(lines),
            f"Returns\n-------\n{_RETURNS[kind]}",
        ]
        method.__doc__ = "\n\n".join([text.rstrip(), *sections, *rest])
        return method

    return complete
