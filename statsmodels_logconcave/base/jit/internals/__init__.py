"""Kernels by way of numba's internals. Only `base.jit` may import these modules."""
