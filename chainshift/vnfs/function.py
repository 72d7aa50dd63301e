"""The base class of every function."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from chainshift.vnfs.table import Table

if TYPE_CHECKING:
    from chainshift.vnfs.packet import Packet


@dataclass(frozen=True)
class Site:
    """The addresses of a function's chain."""

    source: str = "198.18.0.1"
    sink: str = "198.18.0.2"
    own: str = "198.18.0.100"  # routed to this function, and kept when it moves
    backends: tuple[str, ...] = ("198.18.0.200", "198.18.0.201", "198.18.0.202", "198.18.0.203")  # the sink's too


class Function:
    """Keep state in `Table` attributes, made in `setup`. The runtime moves those, and nothing else."""

    def __init__(self, site: Site | None = None, /, **options: object) -> None:
        self.site = site or Site()
        self.setup(**options)
        self.tables = {name: value for name, value in vars(self).items() if isinstance(value, Table)}

    def setup(self, *args: object, **options: object) -> None:
        """Make the tables. The scenario's `options` arrive as keyword arguments."""

    def process(self, packet: "Packet") -> str | None:
        """Change the packet in place. Return None to pass it on, or the cause for dropping it."""
        raise NotImplementedError

    def handle(self, packet: "Packet") -> str | None:
        """What the runtime calls for each packet."""
        for table in self.tables.values():
            table.advance(packet.time_ns)
        return self.process(packet)
