"""Fitted distributions on the line."""
