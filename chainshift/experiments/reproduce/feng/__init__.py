"""Feng et al., section V: tables V and VI."""

from chainshift.experiments.reproduce.feng.tables import reproduce

__all__ = ["reproduce"]
