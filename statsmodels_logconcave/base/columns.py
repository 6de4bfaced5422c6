"""Only a path that pickles of format version 1 name."""

from statsmodels_logconcave.base.inputs.column_formula import ColumnFormula

__all__ = ["ColumnFormula"]
