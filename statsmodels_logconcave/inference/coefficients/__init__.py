"""The sampling error of coefficients, and tests of them, for any model."""
