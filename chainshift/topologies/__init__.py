"""Scenario files, topology files and generators."""
