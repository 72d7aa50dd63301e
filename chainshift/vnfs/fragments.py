"""Following IP fragments without reassembling them."""

from socket import inet_ntoa

from chainshift.vnfs.packet import Packet
from chainshift.vnfs.table import Table, TableFull

LIMIT = 140_000  # two hosts have 65,536 identifications each
IDLE_SECONDS = 30.0  # as long as Linux waits for the rest of a datagram


class Fragments(Table):
    """Only a datagram's first fragment has ports. This table lends them to the others."""

    def __init__(self) -> None:
        super().__init__("HHI", limit=LIMIT, idle=IDLE_SECONDS)

    def follow(self, packet: Packet) -> str | None:
        """Give the packet its ports and its flow, or say why it has none. Call it before changing the packet."""
        if not packet.understood:
            return "not-understood"
        if not packet.fragmented:
            return None
        key = packet.source + packet.destination + bytes((packet.protocol, *packet.data[4:6]))
        if not packet.fragment_offset:
            origin = (packet.sequence - (packet.payload_start - packet.header_length)) % 2**32
            try:
                self[key] = (packet.source_port, packet.destination_port, origin)
            except TableFull:
                return "table-full"
            return None
        first = self.get(key)
        if first is None:
            return "orphan-fragment"
        packet.source_port, packet.destination_port, origin = first
        packet.sequence = (origin + packet.fragment_offset) % 2**32
        packet.has_ports = True
        return None

    @staticmethod
    def describe(key: bytes, value: tuple[int, ...]) -> str:
        ends = f"{inet_ntoa(key[:4])}:{value[0]} > {inet_ntoa(key[4:8])}:{value[1]}"
        return f"fragments of datagram {int.from_bytes(key[9:])}, {ends}"
