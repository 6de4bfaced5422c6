"""Allocation inside kernels.

numba compiles NumPy's constructors anew for every combination of arguments, and each use is
slow to compile. Indices are unsigned, which spares each look-up the test for a negative index.
"""

import numpy as np

from statsmodels_logconcave.base.compiled import kernel
from statsmodels_logconcave.base.types import FloatArray, IntArray


@kernel(inline="always")
def integers(size: int) -> IntArray:
    """Return an uninitialised array of indices."""
    return np.empty(np.int64(size), np.int32)


@kernel(inline="always")
def filled(size: int, value: int) -> IntArray:
    """Return an array of indices that all equal `value`."""
    return _filled(np.int64(size), np.int64(value))


@kernel
def _filled(size: int, value: int) -> IntArray:
    array = np.empty(size, np.int32)
    for i in range(size):
        array[i] = value
    return array


@kernel
def zeros(size: int) -> FloatArray:
    """Return an array of zeros."""
    array = np.empty(size)
    for i in range(size):
        array[i] = 0.0
    return array
