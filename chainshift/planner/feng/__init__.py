"""Feng et al., An Aggressive Migration Strategy for Service Function Chaining in the Core Cloud."""
