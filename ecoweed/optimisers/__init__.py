"""Searches for the best way to use the controls. Each gives a manager that the ordinary engine runs."""
