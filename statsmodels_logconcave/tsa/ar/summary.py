"""An autoregression's part of the summary."""

from typing import Any

import numpy as np

from statsmodels_logconcave.base.reporting.formatting import number
from statsmodels_logconcave.base.reporting.summary import Table


def root_tables(roots: Any) -> list[Table]:
    """Return the table of the roots, if there are any."""
    rows = [
        [
            f"AR.{count}",
            *(number(part, 5) for part in (root.real, root.imag, abs(root))),
            f"{np.angle(root) / (2 * np.pi) + 0.0:.4f}",
        ]
        for count, root in enumerate(roots, start=1)
    ]
    return [Table(rows, ["Root", "Real", "Imaginary", "Modulus", "Frequency"])] if rows else []
