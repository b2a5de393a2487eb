"""Questions asked of a life cycle or a scenario."""
