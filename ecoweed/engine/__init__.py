"""The year step, and the agents that live in it."""
