"""Hypothesis tests, intervals and the resampling engine."""
