import subprocess
import sys
from pathlib import Path

import pytest
import yaml

import chainshift
from chainshift.controller.waiting import eventually
from chainshift.model.deadlines import scaled
from tests.integration.beds import chain, pings, tcp_pair, tcp_transfer

EXAMPLE = Path(__file__).parents[2] / "examples" / "nftables"


@pytest.fixture(scope="module")
def bed(module_testbed):
    if not all(Path("/usr/sbin", tool).exists() for tool in ("nft", "conntrack")):
        pytest.skip("the packages nftables and conntrack are missing")
    subprocess.run([sys.executable, EXAMPLE / "build.py"], check=True)
    data = yaml.safe_load((EXAMPLE / "scenario.yaml").read_text())
    image = data["functions"]["nftables"]["image"]
    variants = {
        "forgetful": {key: value for key, value in image.items() if not key.endswith("_state")},
        "choosy": {**image, "import_state": ["/bin/sh", "-c", "echo not today >&2; exit 3"]},
        "absent": {"name": "chainshift-no-such-image"},
    }
    for name, variant in variants.items():
        data["functions"][name] = {"image": variant}
        data["chains"][name] = chain("n0", "n2", [name], ["n0"], arrives=int(name == "absent"))
    return module_testbed(data, probe_pps=0)


def test_the_image_filters(bed):
    assert pings(bed, "web")
    assert bed.host("web", "dst").run(["ping", "-c", "1", "-W", "0.1", bed.host("web", "src").ip]).returncode
    assert eventually(lambda: bed.drops("web") == {"kept-by-image": 1}, scaled(20))


def test_an_established_connection_survives_the_move_of_the_kernels_table(bed):
    with tcp_transfer(bed, "web") as progress:
        for node in ("n1", "n2"):
            migration = bed.migrate("web", 0, node)
            assert (migration.outcome, migration.mode) == ("done", "stop-and-copy"), migration.reason
            assert migration.state_bytes > 0 and migration.state_entries is None
            wanted = progress["bytes"] + 300_000
            assert eventually(lambda wanted=wanted: progress["bytes"] > wanted, scaled(30))
        assert any("ESTABLISHED" in line for line in bed.state("web", 0))


def test_with_no_commands_it_moves_without_state_says_so_and_the_connection_breaks(bed):
    with tcp_pair(bed, "forgetful") as (client, server):
        migration = bed.migrate("forgetful", 0, "n1")
        assert (migration.outcome, migration.mode) == ("done", "stateless") and "moves without" in migration.reason
        client.sendall(b"lost")
        assert eventually(lambda: bed.drops("forgetful").get("kept-by-image"), scaled(20))
        server.setblocking(False)
        with pytest.raises(BlockingIOError):
            server.recv(10)


def test_a_failed_import_rolls_back(bed):
    with tcp_transfer(bed, "choosy"):
        migration = bed.migrate("choosy", 0, "n1")
    assert migration.outcome == "rolled-back" and "status 3: not today" in migration.reason


def test_a_missing_image_is_named(bed):
    with pytest.raises(chainshift.TestbedError, match="no image chainshift-no-such-image"):
        bed.apply(chainshift.plan(bed.scenario, "none"))
    assert "absent" not in bed.chains
