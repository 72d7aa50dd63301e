"""What a planner returns."""

import math
from dataclasses import dataclass, field
from typing import Any, Literal

from chainshift.model.units import PacketRate, Seconds

Status = Literal["optimal", "feasible", "infeasible", "not-found"]


def json_number(value: float | None) -> float | None:
    """JSON has no infinity, so it is null there."""
    return float(value) if value is not None and math.isfinite(value) else None


@dataclass(frozen=True)
class ChainPlan:
    placement: tuple[str, ...]
    service_rates: tuple[PacketRate, ...]
    delay: Seconds  # the predicted mean; infinite where a queue is unstable
    path: tuple[str, ...] | None = None  # where the planner booked bandwidth; packets take the least-delay route
    instances: tuple[int, ...] | None = None  # hops with the same node, function and number share an instance

    def to_json(self) -> dict[str, Any]:
        optional = {"path": self.path, "instances": self.instances}
        return {
            "placement": list(self.placement),
            "service_rates_pps": [json_number(rate) for rate in self.service_rates],
            "delay_ms": json_number(self.delay * 1e3),
            **{key: list(value) for key, value in optional.items() if value is not None},
        }


@dataclass(frozen=True)
class Move:
    chain: str
    hop: int
    source: str
    target: str

    def to_json(self) -> dict[str, Any]:
        return {"chain": self.chain, "hop": self.hop, "from": self.source, "to": self.target}


@dataclass(frozen=True)
class Plan:
    """With no feasible plan, `chains` holds the least harmful allocation and `reason` says why."""

    planner: str
    status: Status
    chains: dict[str, ChainPlan] = field(default_factory=dict)
    moves: tuple[Move, ...] = ()
    rejected: tuple[str, ...] = ()  # chains that were not admitted
    objective: float | None = None  # of Qu 2020, whichever planner made the plan
    bound: float | None = None  # what is proven about the best objective
    max_load: float | None = None
    extra_links: int | None = None
    seconds: float = 0.0
    reason: str | None = None
    details: dict[str, Any] = field(default_factory=dict)  # what else the planner has to say, as JSON values

    @property
    def feasible(self) -> bool:
        return self.status in ("optimal", "feasible")

    def to_json(self) -> dict[str, Any]:
        return {
            "format": 1,
            "planner": self.planner,
            "status": self.status,
            **({"reason": self.reason} if self.reason else {}),
            "objective": json_number(self.objective),
            "bound": json_number(self.bound),
            "seconds": self.seconds,
            "max_load": json_number(self.max_load),
            "extra_links": self.extra_links,
            "chains": {name: chain.to_json() for name, chain in self.chains.items()},
            "moves": [move.to_json() for move in self.moves],
            "rejected": list(self.rejected),
            **({"details": self.details} if self.details else {}),
        }
