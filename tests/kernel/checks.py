"""Needs the Open vSwitch module, netem and cgroup v2. `vm/test-box` boots a kernel that has them.

The link's delay is long, so that it stands out from the time that an emulated processor takes.
"""

import platform
from pathlib import Path

import pytest

from chainshift.emulation.machine.namespaces import network_of
from chainshift.model.deadlines import scaled
from tests.integration.beds import chain, faults_in, flowing, grid, pings, tcp_pair

DELAY_MS = 200


@pytest.fixture(scope="module")
def bed(module_testbed):
    data = grid({"near": chain("n0", "n1", ["nat", "monitor"], ["n1", "n1"])}, "1x3")
    data["chains"]["far"] = chain("n0", "n2", ["monitor"], ["n1"], max_delay="1 s")
    data["topology"]["links"] = [{"between": ["n1", "n2"], "delay": f"{DELAY_MS} ms"}]
    return module_testbed(data, probe_pps=0)


@pytest.fixture(scope="module")
def traffic(bed):
    with bed.traffic() as traffic:
        yield traffic


def on_switch(bed, node, *command):
    with network_of(bed.network.switches[node].pid):
        return bed.workspace.run(command)


def test_this_is_the_kernel_path(bed):
    print(platform.release())
    assert (bed.datapath, bed.link_emulation, bed.network.delay_line) == ("kernel", "netem", None)
    assert Path("/sys/fs/cgroup/cgroup.controllers").exists()


def test_the_kernel_steers_chains(bed):
    assert pings(bed, "near") and pings(bed, "far")
    assert "nsh(" in on_switch(bed, "n1", "ovs-dpctl", "dump-flows")


def test_netem_delays_the_link(bed, traffic):
    near, far = (traffic.measure(name, rate=10, seconds=3).delays_ms.min() for name in ("near", "far"))
    print(f"least delay: {near:.1f} ms without the link, {far:.1f} ms with it")
    assert far - near == pytest.approx(DELAY_MS, rel=0.05)


@pytest.mark.parametrize("to", ["n0", "n2"], ids=["to a near node", "across the delayed link"])
def test_a_live_migration_keeps_state_and_order(bed, traffic, to):
    with tcp_pair(bed, "near") as (client, server), flowing(traffic, "near", rate=200, flows=10) as packets:
        migration = bed.migrate("near", 0, to)
        server.sendall(reply := bytes(5000))
        assert client.makefile("rb").read(len(reply)) == reply
    print(migration.downtime_ms, "ms of downtime,", len(packets[0]), "packets")
    assert (migration.outcome, migration.reason) == ("done", None) and migration.state_entries > 10
    assert not faults_in(packets[0])


def test_the_burst_after_a_long_halt_overflows_no_queue_of_the_kernel(testbed):
    """A core that puts frames off holds 1,000. It does so only now and then, hence several moves."""
    bed = testbed(grid({"c": chain("n0", "n1", ["monitor"], ["n1"], max_downtime="12 s")}, "1x2"), probe_pps=0)
    with bed.traffic() as traffic, flowing(traffic, "c", rate=scaled(200)) as packets:
        moves = [bed.migrate("c", 0, to, "stop-and-copy") for to in ("n0", "n1") * 2]
    assert all(move.outcome == "done" and move.downtime_ms > 10_000 for move in moves)
    assert not faults_in(packets[0])


def test_a_link_keeps_its_delay_through_a_failure(bed, traffic):
    assert not any(outage.forwarding for outage in bed.set_link("n1", "n2", up=False))
    assert all(outage.forwarding for outage in bed.set_link("n1", "n2", up=True))
    assert traffic.measure("far", rate=10, seconds=1).delays_ms.min() >= DELAY_MS
