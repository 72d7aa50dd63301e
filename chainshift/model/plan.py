"""What a planner returns."""

from dataclasses import dataclass, field
from typing import Literal

from chainshift.model.units import PacketRate, Seconds

Status = Literal["optimal", "feasible", "infeasible", "not-found"]


@dataclass(frozen=True)
class ChainPlan:
    placement: tuple[str, ...]
    service_rates: tuple[PacketRate, ...]
    delay: Seconds  # the predicted mean; infinite where a queue is unstable


@dataclass(frozen=True)
class Move:
    chain: str
    hop: int
    source: str
    target: str


@dataclass(frozen=True)
class Plan:
    """With no feasible plan, `chains` holds the least harmful allocation and `reason` says why."""

    planner: str
    status: Status
    chains: dict[str, ChainPlan] = field(default_factory=dict)
    moves: tuple[Move, ...] = ()
    rejected: tuple[str, ...] = ()  # chains that were not admitted
    objective: float | None = None
    bound: float | None = None
    max_load: float | None = None
    extra_links: int | None = None
    seconds: float = 0.0
    reason: str | None = None
