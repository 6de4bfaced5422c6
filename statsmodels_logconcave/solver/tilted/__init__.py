"""Maximum likelihood among densities exp(phi(x) + c |x|^2) with concave phi (Walther 2002)."""
