"""The largest imbalance of two labels in any small ball, under many labellings at once."""

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import cKDTree

from statsmodels_logconcave.base.jit import kernel
from statsmodels_logconcave.base.types import FloatArray, IntArray

_NEIGHBOURS_AT_ONCE = 2**18
_MOST_CENTRES = 128


class Balls:
    """The balls about each point that hold at most k points, searched a few centres at a time.

    Neighbours are found afresh for each part, and serve all labellings before they are dropped.
    So memory grows with the number of points, and not with that number times k.

    Parameters
    ----------
    points : ndarray of shape (m, d)
    labels : ndarray of shape (m, b)
        Labelling number 8 j + i is bit i of column j.
    k : int
    """

    def __init__(self, points: FloatArray, labels: NDArray[np.uint8], k: int) -> None:
        self._tree, self._labels, self._k = cKDTree(points), labels, k
        self._centres = min(max(_NEIGHBOURS_AT_ONCE // k, 1), _MOST_CENTRES)
        self.parts = -(-len(points) // self._centres)

    def __call__(self, part: int) -> FloatArray:
        """Return the largest imbalance under each labelling, among one part of the centres."""
        # The tree's order keeps a part's centres together, so that they share their neighbours.
        rows = self._tree.indices[part * self._centres : (part + 1) * self._centres]
        distances, neighbours = self._tree.query(self._tree.data[rows], self._k + 1)
        return _imbalances(distances, neighbours, self._labels).T.reshape(-1).astype(float)


@kernel
def _imbalances(distances: FloatArray, neighbours: IntArray, labels: NDArray[np.uint8]) -> IntArray:
    width = labels.shape[1]
    largest, ones = np.zeros((8, width), np.int32), np.empty((8, width), np.int32)
    for centre in range(len(neighbours)):
        for bit in range(8):
            for j in range(width):
                ones[bit, j] = 0
        for rank in range(neighbours.shape[1] - 1):
            row, size = neighbours[centre, rank], np.int32(rank + 1)
            # No ball can part two points at the same distance.
            is_ball = np.int32(distances[centre, rank + 1] > distances[centre, rank] * (1 + 1e-9))
            for bit in range(8):
                mask = np.uint8(1 << bit)
                for j in range(width):
                    count = np.int32(ones[bit, j] + np.int32(np.uint8(labels[row, j] & mask) != 0))
                    ones[bit, j] = count
                    excess = np.int32(abs(np.int32(count + count - size)))
                    largest[bit, j] = max(largest[bit, j], np.int32(excess * is_ball))
    return largest
