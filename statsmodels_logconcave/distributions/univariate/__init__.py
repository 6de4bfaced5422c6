"""Fitted distributions in one dimension."""
