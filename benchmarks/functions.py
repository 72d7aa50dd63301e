"""The work and the state of each built-in function, outside any container: python -m benchmarks.functions"""

import time

from scapy.layers.inet import IP, TCP, UDP

from chainshift.vnfs import Packet
from chainshift.vnfs.catalog import BUILT_IN, resolve
from chainshift.vnfs.function import Site

FLOWS = 100_000
ROUNDS = 3  # the first makes the state, and the others are timed


def packets(layer, size: int, turn: int) -> list[bytearray]:
    headers = IP(src=Site().source, dst=Site().sink) / layer
    if TCP in headers:
        headers[TCP].seq = turn * (size - len(headers))
    template = bytes(headers / bytes(size - len(headers)))
    ports = ((10_000 + flow % 50_000) << 16 | 80 + flow // 50_000 for flow in range(FLOWS))
    return [bytearray(template[:20] + pair.to_bytes(4) + template[24:]) for pair in ports]


def measure(name: str, layer, size: int) -> tuple[float, float]:
    """Microseconds for a packet, parsing included, and bytes of state for a flow."""
    function, seconds = resolve(name)(), []
    for turn in range(ROUNDS):
        batch, started = packets(layer, size, turn), time.process_time()
        causes = {function.handle(Packet(data, True, time.monotonic_ns())) for data in batch}
        seconds.append(time.process_time() - started)
        assert causes == {None}, causes
    state = sum(table.size_bytes for table in function.tables.values())
    return sum(seconds[1:]) / (ROUNDS - 1) / FLOWS * 1e6, state / FLOWS


if __name__ == "__main__":
    print(f"With {FLOWS:,} flows\n")
    print("| function | 128 B of UDP | 1500 B of TCP | state of a UDP flow | of a TCP flow |\n|---|---|---|---|---|")
    for name in BUILT_IN:
        udp, tcp = measure(name, UDP(), 128), measure(name, TCP(flags="A"), 1500)
        print(f"| {name} | {udp[0]:.1f} µs | {tcp[0]:.1f} µs | {udp[1]:.0f} B | {tcp[1]:.0f} B |")
