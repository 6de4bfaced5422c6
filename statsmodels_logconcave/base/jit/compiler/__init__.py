"""A quicker route through numba's compiler, for the small part of Python that kernels use."""
