"""Experiments: run, simulate, sweep, reproduce, and their results."""
