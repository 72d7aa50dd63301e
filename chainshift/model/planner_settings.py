"""The scenario's `planner` section."""

from dataclasses import dataclass

from chainshift.model.units import Seconds


@dataclass(frozen=True)
class Weights:
    load: float = 0.4
    migration: float = 0.4
    links: float = 0.2


@dataclass(frozen=True)
class PlannerSettings:
    name: str = "search"
    weights: Weights = Weights()
    max_load: float = 0.95
    switching: float = 0.01
    time_limit: Seconds = 60.0
    seed: int = 1
