"""Tests of log-concavity and of equal laws, with their results."""
