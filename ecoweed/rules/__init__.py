"""The hooks, their built-in rules, and the registry that finds them by name."""
