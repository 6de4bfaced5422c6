"""Input checks, summary tables and the differences between statsmodels versions."""
