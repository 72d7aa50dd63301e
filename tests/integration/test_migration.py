import random
import socket
from dataclasses import replace

import pytest
from scapy.layers.inet import IP, UDP

import chainshift
from chainshift.controller.waiting import eventually
from chainshift.emulation.machine import addresses
from chainshift.model.deadlines import scaled
from chainshift.vnfs.ids import Ids
from chainshift.vnfs.monitor import Monitor
from chainshift.vnfs.nat import Nat
from chainshift.vnfs.packet import Packet
from tests.integration.beds import chain, elsewhere, faults_in, flowing, grid, pings, slowed, tcp_pair, tcp_transfer

MODES = ["live", "stop-and-copy", "stateless"]
CHAINS = {
    "web": chain("n0", "n5", ["firewall", "nat", "ids"], ["n1", "n2", "n2"], max_downtime="200 ms"),
    "exact": chain("n3", "n2", ["nat", "ids", "monitor"], ["n4", "n4", "n1"]),
    "count": chain("n3", "n2", ["monitor", "monitor"], ["n4", "n5"]),
}


@pytest.fixture(scope="module")
def bed(module_testbed):
    return module_testbed(grid(CHAINS), probe_pps=0)


@pytest.fixture(scope="module")
def traffic(bed):
    with bed.traffic() as traffic:
        yield traffic


def move(bed, name, hop, mode="live"):
    migration = bed.migrate(name, hop, elsewhere(bed, name, hop), mode)
    assert (migration.outcome, migration.reason) == ("done", None)
    assert bed.placement(name)[hop] == migration.to
    return migration


def test_a_move_with_no_traffic_ends(bed):
    old = bed.instance("count", 0).container.id
    migration = move(bed, "count", 0)
    assert migration.downtime_ms > 0 and migration.stall_ms is None
    assert bed.instance("count", 0).container.id != old
    assert pings(bed, "count")


def test_a_live_move_loses_nothing_and_measures_itself(bed, traffic, monkeypatch):
    monkeypatch.setattr(bed, "probe_pps", slowed(500))
    with flowing(traffic, "web", flows=50) as packets:
        migration = move(bed, "web", 0)
    assert not faults_in(packets[0])
    assert migration.state_entries >= 50 and migration.transferred_bytes >= migration.state_bytes > 0
    assert migration.stall_ms is not None and migration.quiet_stall_ms is not None
    stopped, started = migration.phases_ns["downtime"]
    assert migration.phases_ns["handover"][0] < stopped < started < migration.phases_ns["handover"][1]


@pytest.mark.parametrize("mode", MODES)
def test_a_nat_mapping_survives_unless_state_is_left_behind(bed, mode):
    source, sink = bed.host("web", "src"), bed.host("web", "dst")
    with source.socket(kind=socket.SOCK_DGRAM) as inside, sink.socket(kind=socket.SOCK_DGRAM) as outside:
        outside.bind((sink.ip, 0))
        inside.setblocking(False)
        outside.settimeout(20)
        inside.sendto(b"out", outside.getsockname())
        translated = outside.recvfrom(10)[1]
        assert translated[0] != source.ip
        migration = move(bed, "web", 1, mode)
        outside.sendto(b"back", translated)
        if mode == "stateless":
            assert eventually(lambda: bed.instance_stats("web", 1).drops.get("no-mapping"), scaled(20))
            assert migration.flows_broken >= 1 and migration.transferred_bytes == 0
        else:
            inside.settimeout(20)
            assert inside.recv(10) == b"back"
            assert migration.flows_broken == 0


@pytest.mark.parametrize("mode", MODES)
def test_a_half_matched_signature_survives_unless_state_is_left_behind(bed, mode):
    with tcp_pair(bed, "web") as (client, server):
        client.sendall(b"GET /etc/pa")
        assert server.recv(100) == b"GET /etc/pa"
        move(bed, "web", 2, mode)
        client.sendall(b"sswd")
        assert server.recv(100) == b"sswd"
        port = server.getsockname()[1]
        alerts = [line for line in bed.state("web", 2, 10_000) if line.startswith("alerts") and f":{port} " in line]
    assert len(alerts) == (mode != "stateless")


def test_stop_and_copy_at_the_planned_rate_takes_the_planned_time_and_the_probe_sees_it(bed, traffic, monkeypatch):
    monkeypatch.setattr(bed, "probe_pps", slowed(500))
    with flowing(traffic, "web") as packets:
        migration = move(bed, "web", 0, "stop-and-copy")
    assert migration.downtime_ms >= 199  # it leaves a millisecond for the handover
    assert migration.stall_ms > 150 and packets[0].delays_ms.max() > 150
    assert not faults_in(packets[0])


@pytest.mark.parametrize(
    "moves",
    [
        pytest.param(lambda bed: [("web", hop, elsewhere(bed, "web", hop)) for hop in (0, 1)], id="neighbours"),
        pytest.param(
            lambda bed: [
                (name, hop, elsewhere(bed, name, hop))
                for name in ("web", "count")
                for hop in range(len(bed.placement(name)))
            ],
            id="two whole chains",
        ),
    ],
)
def test_several_moves_at_once_lose_nothing(bed, traffic, moves):
    with flowing(traffic, "web") as web, flowing(traffic, "count") as count:
        migrations = bed.migrate_many(moves(bed))
    assert {(migration.outcome, migration.reason) for migration in migrations} == {("done", None)}
    assert not faults_in(web[0]) and not faults_in(count[0])


def test_a_plan_swaps_two_functions_with_packets_queued_in_them(bed, traffic):
    if len(set(bed.placement("count"))) == 1:
        move(bed, "count", 1)
    swapped = bed.placement("count")[::-1]
    scenario = bed.current_scenario()
    plan = chainshift.build_plan(replace(scenario, chains={"count": scenario.chains["count"]}), {"count": swapped})
    with flowing(traffic, "count") as packets:
        bed.set_service("count", [550, 550], "exponential")
        migrations = bed.apply(plan)
    assert [migration.outcome for migration in migrations] == ["done", "done"]
    assert bed.placement("count") == swapped
    assert not faults_in(packets[0])


def test_a_backlog_that_outlasts_the_next_elements_patience_is_not_lost(bed, traffic, monkeypatch):
    def build_a_backlog(step, _):
        if step == "paths":
            wanted = bed.instance_stats("count", 0).processed + 150
            stream.append(traffic.start("count", 3000, seconds=0.05))
            assert eventually(lambda: bed.instance_stats("count", 0).processed == wanted, scaled(30))

    stream = []
    monkeypatch.setattr(bed, "probe_pps", 50)
    monkeypatch.setattr(bed, "on_step", build_a_backlog)
    bed.set_service("count", [150, 10_000], "constant")
    move(bed, "count", 0)
    bed.set_service("count", None)
    assert not faults_in(stream[0].finish())


def test_the_copy_ends_though_the_table_changes_faster_than_it_is_copied(bed, traffic, monkeypatch):
    monkeypatch.setattr("chainshift.controller.moves.migration.COPY_RATE", slowed(50_000))  # about 950 entries a second
    before = bed.instance_stats("count", 0).processed
    with flowing(traffic, "count", rate=2000, flows=200) as packets:
        migration = move(bed, "count", 0)
    assert migration.transferred_bytes > 4 * 200 * 53
    assert not faults_in(packets[0])
    assert bed.instance_stats("count", 0).processed - before == len(packets[0])


def test_tcp_survives_two_moves_of_each_function(bed):
    with tcp_transfer(bed, "web") as progress:
        for number in range(6):
            before = progress["bytes"]
            move(bed, "web", number % 3)
            assert eventually(lambda before=before: progress["bytes"] > before, scaled(30))


def test_state_and_output_equal_those_with_no_migration(bed):
    source, sink, draws = bed.host("exact", "src"), bed.host("exact", "dst"), random.Random(1)
    words = [b"/etc/", b"passwd", b"cmd", b".exe", b"hello"]
    sent, seen = [], []

    def send_some(*_):
        for _ in range(10):
            header = IP(src=source.ip, dst=sink.ip, id=len(sent) + 1) / UDP(sport=draws.randrange(5000, 5008), dport=9)
            sent.append(bytes(header / draws.choice(words)))
            raw.sendto(sent[-1], (sink.ip, 0))

    with (
        source.socket(kind=socket.SOCK_RAW, protocol=socket.IPPROTO_RAW) as raw,
        sink.socket(kind=socket.SOCK_RAW, protocol=socket.IPPROTO_UDP) as capture,
        sink.socket(kind=socket.SOCK_DGRAM) as discard,
    ):
        discard.bind((sink.ip, 9))
        capture.settimeout(20)
        bed.on_step = send_some
        try:
            for hop, mode in [(0, "live"), (1, "stop-and-copy"), (2, "live"), (1, "live")]:
                move(bed, "exact", hop, mode)
                seen += [capture.recv(2000) for _ in range(len(sent) - len(seen))]
        finally:
            bed.on_step = None

    states = [bed.instance("exact", hop).runtime.entries() for hop in range(3)]
    time_ns = (int.from_bytes(states[0]["shift"][0][1][8:]) - 1) * 1000  # the NAT takes its shift from the clock
    functions = [kind(addresses.site(1, hop)) for hop, kind in enumerate([Nat, Ids, Monitor])]
    expected = []
    for data in map(bytearray, sent):
        assert [function.handle(Packet(data, True, time_ns)) for function in functions] == [None] * 3
        expected.append(bytes(data))
    assert seen == expected
    assert len(functions[1].tables["alerts"]) > 0
    for function, state in zip(functions, states, strict=True):
        for name, table in function.tables.items():
            local = {key: record[8:] for shard in table.shards for key, record in shard.items()}
            assert {key: record[8:] for key, record in state[name]} == local
