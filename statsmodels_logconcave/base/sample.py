"""Only a path that pickles of format version 1 name."""

from statsmodels_logconcave.base.inputs.sample import Sample

__all__ = ["Sample"]
