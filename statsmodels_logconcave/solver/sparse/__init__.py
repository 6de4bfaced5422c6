"""A sparse Cholesky factorisation: `fronts` plans it from the pattern, `cholesky` computes it."""
