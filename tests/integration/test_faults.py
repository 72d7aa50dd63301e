"""Each fault, after each step of a migration, with packets flowing."""

import os
import signal
from contextlib import ExitStack

import pytest

import chainshift
from chainshift.controller.waiting import eventually
from chainshift.model.deadlines import scaled
from tests.integration.beds import chain, faults_in, flowing, grid

STEPS = ["start", "connect", "copy", "paths", "handover", "reroute", "drain"]
BEFORE_HANDOVER = STEPS[:4]
MARKERS = "dl_type=0x894f,nsh_mdtype=1,nsh_c1=0x04000000/0x04000000"


@pytest.fixture(scope="module")
def bed(module_testbed):
    chains = {"c": chain("n0", "n3", ["monitor"], ["n1"])}
    return module_testbed(grid(chains, "2x2"), ["run.keep_awake=true"], probe_pps=0)


@pytest.fixture(scope="module")
def traffic(bed):
    with bed.traffic() as traffic:
        yield traffic


def counted(bed):
    flows = bed.instance("c", 0).runtime.entries()["flows"]
    return sum(int.from_bytes(record[8:16]) for _, record in flows)


def migrate_with(fault, step, bed, traffic):
    """Returns the migration, what went wrong for packets, and how many of them the function's state lacks."""
    start, before, rules = bed.placement("c")[0], counted(bed), all_rules(bed)
    with flowing(traffic, "c") as packets, ExitStack() as mend:
        bed.on_step = lambda name, procedure: fault(bed, procedure, mend) if name == step else None
        migration = bed.migrate("c", 0, "n2" if start == "n1" else "n1")
    assert bed.placement("c")[0] == (migration.to if migration.outcome == "done" else start)
    bed.check()
    bed.controller.paths.close([])
    assert len(all_rules(bed)) == len(rules)
    return migration, faults_in(packets[0]), len(packets[0]) - (counted(bed) - before)


def all_rules(bed):
    return [rule for node in bed.scenario.topology.nodes for rule in bed.rules(node)]


def drop_everywhere(bed, match, mend):
    """Returns once the datapaths' caches have been brought in line."""
    for switch in bed.network.switches.values():
        ofctl = ["ovs-ofctl", "-O", "OpenFlow13", "--strict"]
        rule = [f"unix:{switch.openflow_socket}", f"priority=65000,{match}"]
        bed.workspace.run([*ofctl, "add-flow", rule[0], f"{rule[1]},actions=drop"])
        mend.callback(bed.workspace.run, [*ofctl, "del-flows", *rule])
        switch.await_round()


def kill_the_new_instance(bed, procedure, mend):
    os.kill(procedure.new.pid, signal.SIGKILL)
    assert eventually(lambda: not procedure.new.container.is_running(), scaled(30))


def cut_the_channel(bed, procedure, mend):
    drop_everywhere(bed, "ip", mend)


def lose_the_markers(bed, procedure, mend):
    drop_everywhere(bed, MARKERS, mend)


def drop_the_connections(bed, procedure, mend):
    for connection in bed.controller.switches.connections.values():
        connection.disconnect()


def make_a_switch_unreachable(bed, procedure, mend):
    path = bed.network.switches[procedure.new.node].controller_socket
    mend.callback(path.rename(path.with_suffix(".away")).rename, path)
    bed.controller.switches.connections[procedure.new.node].disconnect()


@pytest.mark.parametrize("step", STEPS)
def test_the_new_instance_is_killed(bed, traffic, step):
    migration, faults, uncounted = migrate_with(kill_the_new_instance, step, bed, traffic)
    assert f"on {migration.to}) died" in migration.reason
    if step in ("reroute", "drain"):
        assert migration.outcome == "failed" and "lost" in migration.reason
        assert set(faults) <= {"lost"}
    else:
        assert (migration.outcome, faults, uncounted) == ("rolled-back", {}, 0)
        assert (migration.downtime_ms == 0) == (step in BEFORE_HANDOVER)


@pytest.mark.parametrize("step", STEPS)
def test_the_state_channel_is_cut(bed, traffic, step):
    migration, faults, uncounted = migrate_with(cut_the_channel, step, bed, traffic)
    assert (migration.outcome, faults, uncounted) == ("rolled-back" if step in BEFORE_HANDOVER else "done", {}, 0)
    assert step == "drain" or "state channel" in migration.reason


@pytest.mark.parametrize("step", STEPS)
def test_the_switches_drop_their_connections(bed, traffic, step):
    migration, faults, uncounted = migrate_with(drop_the_connections, step, bed, traffic)
    assert (migration.outcome, faults, uncounted) == ("done", {}, 0)


@pytest.mark.parametrize("step", STEPS)
def test_a_switch_stays_out_of_reach(bed, traffic, step):
    migration, faults, uncounted = migrate_with(make_a_switch_unreachable, step, bed, traffic)
    needs_rules = step in ("start", "connect", "copy")
    assert (migration.outcome, faults, uncounted) == ("rolled-back" if needs_rules else "done", {}, 0)
    assert not needs_rules or f"switch of {migration.to}" in migration.reason


@pytest.mark.parametrize("step", ["start", "handover", "reroute"])  # none is sent between the first two
def test_the_end_markers_are_lost(bed, traffic, step):
    migration, faults, uncounted = migrate_with(lose_the_markers, step, bed, traffic)
    assert (migration.outcome, faults, uncounted) == ("done", {}, 0)


FRAGILE = """
from chainshift.vnfs import Function

class Fragile(Function):
    def process(self, packet):
        while self.hangs:
            pass
        raise RuntimeError("my own bug")

    def setup(self, hangs):
        self.hangs = hangs
"""


def test_an_instance_that_dies_or_hangs_is_named_with_its_log(testbed, tmp_path, monkeypatch):
    (tmp_path / "fragile.py").write_text(FRAGILE)
    functions = {
        name: {"code": str(tmp_path / "fragile.py"), "options": {"hangs": name == "hanging"}}
        for name in ("dying", "hanging")
    }
    chains = {name: chain("n0", "n1", [name], ["n1"]) for name in functions}
    bed = testbed(grid(chains, "1x2", functions=functions), probe_pps=0)
    monkeypatch.setattr("chainshift.emulation.containers.element.ANSWER_SECONDS", 2)
    for name, message in [("dying", "died(.|\n)*my own bug"), ("hanging", "hangs(.|\n)*in process")]:
        bed.check()
        bed.host(name, "src").run(["ping", "-c", "1", "-W", "0.2", bed.host(name, "dst").ip])
        with pytest.raises(chainshift.TestbedError, match=f'chain "{name}", hop 0, on n1. {message}'):
            eventually(bed.check, scaled(30))
        migration = bed.migrate(name, 0, "n0")
        assert migration.outcome == "failed" and migration.downtime_ms is None
        bed.remove_chain(name)
