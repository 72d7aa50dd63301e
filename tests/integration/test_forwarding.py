"""Forwarding by eBPF and by the switches' daemons must look the same from outside."""

import errno
import os
import re
import signal

import pytest

import chainshift
from chainshift.controller.waiting import eventually
from chainshift.emulation.substrate.fast_path import bpf
from chainshift.emulation.substrate.link_capture import LinkCapture
from chainshift.model.deadlines import scaled
from tests.integration.beds import chain, faults_in, flowing, grid, pings

FRAME_BYTES = 128 + 38


def line(**run):
    """The chain crosses n1 twice, and turns round at n2's server."""
    return grid({"c": chain("n0", "n1", ["nat"], ["n2"])}, size="1x3", run={"service": "native", **run})


@pytest.fixture(scope="module", params=["ebpf", "userspace"])
def bed(module_testbed, request):
    bed = module_testbed(line(ebpf=request.param == "ebpf", keep_awake=False), probe_pps=0)
    assert bed.forwarding == request.param or bed.datapath == "kernel"
    return bed


@pytest.fixture(scope="module")
def traffic(bed):
    with bed.traffic() as traffic:
        yield traffic


def tool(bed, node, command):
    switch = bed.network.switches[node]
    return bed.workspace.run(command.replace("SWITCH", switch.name).split(), env=switch.environment())


def counted(bed, node, command):
    return totals(tool(bed, node, f"ovs-ofctl {command}"))


def shown(bed, node):
    return totals("\n".join(bed.rules(node, counters=True)))


def totals(text):
    names = ("n_packets|packet_count", "n_bytes|byte_count")
    return [sum(map(int, re.findall(rf"(?:{name})=(\d+)", text))) for name in names]


def answers(bed):
    return bed.host("c", "src").run(["ping", "-c", "1", "-W", "0.3", bed.host("c", "dst").ip]).returncode == 0


def test_counters_and_captures_see_each_frame_once(bed, traffic, tmp_path):
    requests = [f"-O OpenFlow1{minor} dump-{what} SWITCH" for minor in "035" for what in ("flows", "aggregate")]
    requests.append("-F OpenFlow10 dump-flows SWITCH")
    before, entered = shown(bed, "n1"), bed.packets_entered("c")
    assert before[0] >= 4  # the frames that tried the paths
    capture = LinkCapture(bed.link_end("n1", "n0"), (tmp_path / "link.pcap").open("wb"))
    assert not faults_in(traffic.measure("c", 200, 0.25))
    capture.stop()
    assert capture.frames == bed.packets_entered("c") - entered == 50
    wanted = [before[0] + 100, before[1] + 100 * FRAME_BYTES]
    assert shown(bed, "n1") == wanted  # at once, though the daemon counts in rounds
    assert {request: counted(bed, "n1", request) for request in requests} == dict.fromkeys(requests, wanted)
    assert "Bridge" in tool(bed, "n1", "ovs-vsctl show")
    assert "ebpf-stopped" not in [warning["kind"] for warning in bed.warnings()]


def test_only_ebpf_needs_no_work_of_the_daemon_also_after_a_link_and_a_switch_have_come_back(bed):
    bed.set_link("n0", "n1", up=False)
    assert not answers(bed)
    bed.set_link("n0", "n1", up=True)
    bed.set_node("n1", up=False, recover=False)
    assert not answers(bed)
    bed.set_node("n1", up=True, recover=False)
    assert bed.migrate("c", 0, "n1").outcome == bed.migrate("c", 0, "n2").outcome == "done"
    assert shown(bed, "n1")[0]  # of the new daemon
    daemon = bed.network.switches["n1"].daemons[-1].pid
    os.kill(daemon, signal.SIGSTOP)
    try:
        assert pings(bed, "c") if bed.forwarding != "userspace" else not answers(bed)
    finally:
        os.kill(daemon, signal.SIGCONT)


def test_a_rule_added_by_hand_is_obeyed_and_costs_no_packet_and_no_count(bed, traffic):
    with flowing(traffic, "c", rate=200) as packets:
        before = counted(bed, "n1", "dump-flows SWITCH")
        tool(bed, "n1", "ovs-ofctl add-flow SWITCH priority=1,arp,actions=drop")
    assert not faults_in(packets[0]) and counted(bed, "n1", "dump-flows SWITCH") >= before
    assert bed.migrate("c", 0, "n0").outcome == "done"  # new rules, while a foreign one is there
    tool(bed, "n1", "ovs-ofctl add-flow SWITCH priority=60000,actions=drop")
    assert eventually(lambda: not answers(bed), scaled(5))
    assert eventually(lambda: counted(bed, "n1", "dump-flows SWITCH cookie=0/-1")[0], scaled(5))  # the daemon is awake
    tool(bed, "n1", "ovs-ofctl del-flows SWITCH cookie=0/-1")
    assert eventually(lambda: answers(bed), scaled(5))
    assert ("ebpf-stopped" in [warning["kind"] for warning in bed.warnings()]) == (bed.forwarding == "ebpf")


@pytest.mark.parametrize(
    "change",
    ["ovs-ofctl del-flows SWITCH", "ovs-ofctl mod-port SWITCH 1 no-forward", "ovs-vsctl del-port SWITCH-eth1", "kill"],
)
def test_ebpf_forwards_nothing_that_the_switch_would_not(testbed, change):
    bed = testbed(grid({"c": chain("n0", "n1", ["nat"], ["n0"])}, size="1x2", run={"ebpf": True, "keep_awake": False}))
    assert pings(bed, "c")
    if change == "kill":
        bed.network.switches["n1"].daemons[-1].kill()
    else:
        tool(bed, "n1", change)
    assert eventually(lambda: not answers(bed), scaled(5))


def test_where_ebpf_is_not_allowed_the_daemons_forward_unless_it_was_demanded(testbed, monkeypatch):
    def refuse(*_):
        raise OSError(errno.EPERM, os.strerror(errno.EPERM))

    monkeypatch.setattr(bpf, "attach_at_ingress", refuse)
    bed = testbed(line(keep_awake=False))
    assert bed.forwarding == bed.datapath and pings(bed, "c")
    with pytest.raises(chainshift.TestbedError, match=r"asks for eBPF, but .* \(Operation not permitted\)"):
        testbed(line(ebpf=True))
