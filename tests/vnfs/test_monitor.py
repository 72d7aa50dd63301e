from scapy.layers.inet import UDP

from chainshift.vnfs.monitor import Monitor
from tests.vnfs.wire_format import descriptions, out, passes, pieces, reply_to


def test_every_packet_passes_and_is_counted_once():
    monitor, request = Monitor(max_flows=1), out() / UDP(sport=1, dport=2) / bytes(100)
    for packet in (request, *pieces(request), out() / UDP(sport=3), b"junk"):
        assert passes(monitor, packet)
    assert passes(monitor, reply_to(request), False)
    assert sorted(line for line in descriptions(monitor) if "bytes" in line) == [
        "not-understood: 1 packets and 4 bytes forward, 0 and 0 in reverse",
        "table-full: 1 packets and 28 bytes forward, 0 and 0 in reverse",
        "udp 198.18.0.1:1 > 198.18.0.2:2: 3 packets and 276 bytes forward, 1 and 28 in reverse",
    ]
