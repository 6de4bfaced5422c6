"""Tests of log-concavity and of equal distributions, with their results."""
