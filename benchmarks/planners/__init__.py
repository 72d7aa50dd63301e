"""The planners' figures."""
