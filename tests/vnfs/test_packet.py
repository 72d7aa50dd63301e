from socket import inet_aton, inet_ntoa

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scapy.layers.inet import ICMP, IP, TCP, UDP, IPOption_Router_Alert

from chainshift.vnfs.packet import Packet, describe_flow
from tests.vnfs.wire_format import SINK, SOURCE, back, error_about, out, pieces, reply_to

ADDRESSES = st.binary(min_size=4, max_size=4).map(inet_ntoa)
PORTS = st.integers(0, 65535)


def parse(packet, forward=True):
    return Packet(bytearray(bytes(packet)), forward, 0)


@settings(derandomize=True, deadline=None, max_examples=120)
@given(st.sampled_from([TCP, UDP]), ADDRESSES, ADDRESSES, PORTS, PORTS, st.binary(max_size=41), st.booleans())
def test_a_changed_packet_is_the_one_that_scapy_builds(layer, source, destination, sport, dport, payload, options):
    options = [IPOption_Router_Alert()] * options
    packet = parse(out(options=options, tos=1) / layer(sport=4000, dport=5000) / payload)
    packet.set_source(inet_aton(source), sport)
    packet.set_destination(inet_aton(destination), dport)
    packet.set_dscp(46)
    expected = IP(src=source, dst=destination, options=options, tos=46 << 2 | 1) / layer(sport=sport, dport=dport)
    assert packet.data == bytes(expected / payload)
    assert (packet.payload, packet.dscp) == (payload, 46)


def test_a_udp_checksum_never_becomes_zero_and_an_absent_one_stays_absent():
    packet, checksums = parse(out() / UDP(sport=1, dport=2)), set()
    for port in range(65536):
        packet.set_source(packet.source, port)
        checksums.add(bytes(packet.data[26:28]))
    assert len(checksums) == 65535 and bytes(2) not in checksums
    unchecked = parse(out() / UDP(chksum=0))
    unchecked.set_source(inet_aton("198.18.9.9"), 7)
    assert unchecked.data == bytes(out(src="198.18.9.9") / UDP(sport=7, chksum=0))


def test_a_wrong_checksum_is_not_mended():
    damaged = bytearray(bytes(out() / UDP() / b"abc"))
    damaged[-1] ^= 1
    packet = parse(damaged)
    packet.set_source(inet_aton("198.18.9.9"), 7)
    assert packet.data[:-1] == bytes(out(src="198.18.9.9") / UDP(sport=7) / b"abc")[:-1]


@pytest.mark.parametrize("layer", [TCP(sport=4000, dport=80), UDP(sport=4000, dport=80), ICMP(id=4000)])
def test_a_packet_its_reply_and_errors_about_either_share_a_flow(layer):
    request = IP(bytes(out() / layer))
    reply = IP(bytes(reply_to(request)))
    flows = {parse(request).flow, parse(reply, False).flow}
    flows |= {parse(error_about(request, 28), False).flow, parse(error_about(reply)).flow}
    (flow,) = flows
    assert f"{SOURCE}:4000 > {SINK}:" in describe_flow(flow)


def test_pings_from_the_two_sides_are_different_flows():
    assert parse(out() / ICMP(id=9)).flow != parse(back() / ICMP(id=9), False).flow


def test_only_the_first_fragment_has_a_flow():
    first, second, *_ = map(parse, pieces(out() / UDP(sport=1, dport=2) / bytes(200)))
    assert first.flow and first.fragmented
    assert (second.understood, second.flow, second.fragment_offset) == (True, None, 64)


def test_padding_is_not_payload():
    assert parse(bytes(out() / UDP() / b"abc") + bytes(9)).payload == b"abc"


@pytest.mark.parametrize(
    "data",
    [
        b"",
        b"\x60" + bytes(60),
        bytes(out() / UDP() / b"abc")[:-1],
        bytes(out(ihl=4) / UDP()),
        bytes(out(ihl=15) / UDP()),
        bytes(out(proto=17) / b"1234"),
        bytes(out(proto=6) / bytes(12)),
        bytes(out() / TCP(dataofs=15)),
        bytes(out() / TCP(dataofs=4)),
        bytes(out(proto=6, frag=1) / bytes(16)),
        bytes(error_about(out() / UDP(), 22)),
        bytes(error_about(IP(bytes(error_about(out() / UDP()))))),
        bytes(back() / ICMP(type=3) / bytes(out(src="198.18.7.7") / UDP())),
    ],
)
def test_a_malformed_packet_is_not_understood_and_cannot_be_changed(data):
    packet = parse(data)
    assert (packet.understood, packet.flow) == (False, None)
    with pytest.raises(ValueError, match="well-formed"):
        packet.set_source(bytes(4))
    assert packet.data == data
