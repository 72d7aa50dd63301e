import pytest
from scapy.layers.inet import TCP, UDP, defragment

from chainshift.vnfs.balancer import Balancer
from tests.vnfs.wire_format import BACKENDS, back, error_about, out, passes, pieces, reply_to, through


def test_new_flows_take_turns_and_stick():
    balancer = Balancer(backends=3)
    for port, backend in [(9, 1), (5, 2), (9, 1), (7, 3), (8, 1), (5, 2)]:
        assert bytes(through(balancer, out() / UDP(sport=port))) == bytes(out(tos=backend << 2) / UDP(sport=port))
    assert passes(balancer, back() / UDP(dport=9), False)


def test_rewriting_hides_the_backend_from_the_source():
    balancer = Balancer(mode="rewrite")
    for port, backend in enumerate(BACKENDS, 4000):
        request = out() / TCP(sport=port, dport=80) / bytes(100)
        seen = through(balancer, request)
        assert bytes(seen) == bytes(out(dst=backend) / request[TCP])
        assert bytes(defragment([through(balancer, piece) for piece in pieces(request)])[0]) == bytes(seen)
        assert bytes(through(balancer, reply_to(seen), False)) == bytes(reply_to(request))
        assert through(balancer, bytes(error_about(seen)), False) == bytes(error_about(request))
        assert through(balancer, bytes(error_about(reply_to(request)))) == bytes(error_about(reply_to(seen)))


def test_flows_to_other_addresses_and_flows_that_the_sink_starts_are_left_alone():
    balancer = Balancer(mode="rewrite")
    direct, inbound = out(dst=BACKENDS[0]) / TCP(sport=1), back() / TCP(sport=2)
    assert passes(balancer, direct) and passes(balancer, reply_to(direct), False)
    assert passes(balancer, inbound, False) and passes(balancer, reply_to(inbound))


@pytest.mark.parametrize("options", [{"mode": "hash"}, {"backends": 64}, {"backends": 5, "mode": "rewrite"}])
def test_bad_options_are_refused(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        Balancer(**options)
