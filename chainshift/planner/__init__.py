"""Planners: each is a function from a scenario to a plan."""
