"""The scenario's `run` section."""

from dataclasses import dataclass
from typing import Literal

from chainshift.model.units import BitRate, Seconds

Service = Literal["exponential", "constant", "native"]
MigrationMode = Literal["live", "stop-and-copy", "stateless"]


@dataclass(frozen=True)
class RunSettings:
    interval: Seconds = 10.0
    service: Service = "exponential"
    migration: MigrationMode = "live"
    transfer_rate: BitRate | None = None  # of stop-and-copy; None for the state's size over `max_downtime`
    slowdown: float = 1.0
    seed: int = 1
