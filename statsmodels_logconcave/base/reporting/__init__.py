"""Summary tables, and the formats of their numbers and text."""
