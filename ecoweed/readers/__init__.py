"""Bytes to plain data. Nothing here knows the model."""
