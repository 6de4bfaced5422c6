"""The parents that the families share."""
