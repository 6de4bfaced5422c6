"""The autoregression."""
