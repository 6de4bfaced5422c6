"""Linear regression with log-concave errors."""
