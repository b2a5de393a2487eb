"""The frozen objects that a user declares."""
