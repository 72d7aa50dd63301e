"""Scapy on both sides of a function, as an independent check of what it does to packets."""

from scapy.layers.inet import ICMP, IP, TCP, UDP, fragment

from chainshift.vnfs.function import Site
from chainshift.vnfs.packet import Packet

SOURCE, SINK, OWN, BACKENDS = Site()
SECOND = 10**9


def out(**fields):
    return IP(**{"src": SOURCE, "dst": SINK, **fields})


def back(**fields):
    return IP(**{"src": SINK, "dst": SOURCE, **fields})


def through(function, packet, forward=True, at=SECOND):
    """The packet as it leaves, or the cause for which it was dropped."""
    parsed = Packet(bytearray(bytes(packet)), forward, at)
    cause = function.handle(parsed)
    if cause:
        return cause
    return bytes(parsed.data) if isinstance(packet, bytes) else IP(bytes(parsed.data))


def passes(function, packet, forward=True, at=SECOND):
    result = through(function, packet, forward, at)
    return not isinstance(result, str) and bytes(result) == bytes(packet)


def reply_to(packet, payload=b""):
    header = IP(src=packet.dst, dst=packet.src)
    if ICMP in packet:
        return header / ICMP(type="echo-reply", id=packet[ICMP].id) / payload
    layer = TCP(flags="A") if TCP in packet else UDP()
    layer.sport, layer.dport = packet.dport, packet.sport
    return header / layer / payload


def error_about(packet, keep=None):
    return IP(src=packet.dst, dst=packet.src) / ICMP(type="dest-unreach", code=3) / bytes(packet)[:keep]


def pieces(packet, size=64):
    return [IP(bytes(piece)) for piece in fragment(packet, size)]


def descriptions(function):
    return [function.describe(name, *item) for name, table in function.tables.items() for item in table.items()]
