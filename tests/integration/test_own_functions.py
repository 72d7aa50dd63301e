"""A user's class runs in a container, and migrates with no code for that."""

from pathlib import Path

import pytest

from chainshift.model.errors import TestbedError
from tests.integration.endpoints import udp_pair
from tests.vnfs.plug_ins import install

EXAMPLE = Path(__file__).parents[2] / "examples" / "function.py"
CARELESS = """
from chainshift.vnfs import Function

class Careless(Function):
    def setup(self):
        self.seen = set()

    def process(self, packet):
        self.seen.add(packet.flow)
        assert packet.payload != b"surprise"
"""


def scenario(function, **declared):
    chain = {"from": "n0", "to": "n1", "functions": [function], "placement": ["n0"]}
    return {
        "format": 1,
        "topology": {"grid": "1x2", "node_defaults": {"capacity": "1000 pps"}},
        "functions": declared,
        "chains": {"c": chain | {"rate": "1 pps", "max_delay": "1 s"}},
        "run": {"service": "native"},
    }


@pytest.mark.parametrize("origin", ["file", "entry point"])
def test_a_flow_keeps_what_it_has_used_of_its_quota_across_a_move(testbed, tmp_path, monkeypatch, origin):
    settings = ["functions.quota.options.max_bytes=250", "chains.c.functions=[quota]"]
    if origin == "file":
        settings.append(f"functions.quota.code={EXAMPLE}")
    else:
        files = {"quotas/__init__.py": "from .by_flow import Quota", "quotas/by_flow.py": EXAMPLE.read_text()}
        install(tmp_path, monkeypatch, "quota", "quotas:Quota", files)
    bed = testbed(scenario("monitor"), settings, probe_pps=0)
    with udp_pair(bed, "c") as (client, server):
        client.send(bytes(172))  # 200 bytes with its headers
        assert len(server.recv(200)) == 172
        migration = bed.migrate("c", 0, "n1")
        assert (migration.mode, migration.outcome, migration.state_entries) == ("live", "done", 1)
        client.send(bytes(72))
        client.send(b"this fits")
        assert server.recv(200) == b"this fits"
    assert bed.drops("c") == {"over-quota": 1}


def test_state_outside_a_table_stops_a_move_and_a_crash_shows_the_users_line(testbed, tmp_path):
    (tmp_path / "careless.py").write_text(CARELESS)
    bed = testbed(scenario("mine", mine={"code": str(tmp_path / "careless.py")}), probe_pps=0)
    with udp_pair(bed, "c") as (client, server):
        client.send(b"before")
        assert server.recv(100) == b"before"
        migration = bed.migrate("c", 0, "n1")
        assert migration.outcome == "rolled-back" and migration.reason.startswith("self.seen has changed")
        client.send(b"after")
        assert server.recv(100) == b"after"
        client.send(b"surprise")
        with pytest.raises(TestbedError, match=r'(?s)mine .* died.*careless\.py", line 10, in process'):
            while True:
                bed.check()
