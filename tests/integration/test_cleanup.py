import json
import os
import socket
import subprocess
import sys

import pytest

from chainshift.controller.waiting import eventually
from chainshift.emulation.containers.servers import WARM_INSTANCES
from chainshift.model.deadlines import scaled
from tests.integration import inventory
from tests.integration.beds import chain, faults_in, flowing, grid, slowed

SCENARIO = grid({"c": chain("n0", "n2", ["monitor", "nat"], ["n1", "n1"])}, "1x3")
# Stops at the chosen moment, with whatever other threads are doing still under way.
DOOMED = """
import json, os, sys, threading
import docker, chainshift
from chainshift.emulation.substrate.switch import Switch
from chainshift.model.deadlines import scaled
from chainshift.scenario.loading import from_data

bed, moment = chainshift.Testbed(from_data(json.loads(sys.argv[1]))), sys.argv[2]

def report(*_):
    os.write(1, f"{bed.workspace.id}\\n".encode())

def announcing(method):
    return lambda *arguments: (report(), method(*arguments))[1]

if moment == "switches":
    Switch.launch = announcing(Switch.launch)
if moment == "containers":
    docker.APIClient.start = announcing(docker.APIClient.start)
with bed, bed.traffic() as traffic:
    bed.host("c", "src").popen(["sh", "-c", "setsid sleep 100 &"])
    traffic.start("c", float(sys.argv[3]), scaled(60))
    bed.on_step = lambda step, _: step == moment and report()
    bed.migrate("c", 0, "n2")
    threading.Event().wait(scaled(60))
"""


@pytest.fixture(scope="module")
def bystander(module_testbed):
    return module_testbed(SCENARIO, probe_pps=0)


@pytest.mark.parametrize("moment", ["switches", "containers", "handover"])
def test_a_killed_run_leaves_nothing_and_disturbs_no_other(bystander, moment):
    interfaces = socket.if_nameindex()
    command = [sys.executable, "-c", DOOMED, json.dumps(SCENARIO), moment, str(slowed(200))]
    with bystander.traffic() as traffic, flowing(traffic, "c", rate=200) as packets:
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as doomed:
            run = doomed.stdout.readline().strip()
            processes = inventory.processes(run)
            namespaces = inventory.namespaces(processes) - inventory.namespaces([os.getpid()])
            ports = inventory.ports_on_the_machine({doomed.pid, *processes})
            doomed.kill()
        assert processes and namespaces and not ports
        assert eventually(lambda: not os.path.exists(f"/run/{run}"), scaled(60))
    assert not inventory.processes(run) and not inventory.container_ids(run)
    assert eventually(lambda: not namespaces & inventory.namespaces(), scaled(30))
    assert socket.if_nameindex() == interfaces
    assert not faults_in(packets[0])


def test_migrations_leak_nothing(bystander):
    def there_and_back():
        for node in ("n2", "n1"):
            assert bystander.migrate("c", 0, node).outcome == "done"

    there_and_back()
    before = inventory.counts(bystander)
    there_and_back()
    eventually(lambda: inventory.counts(bystander) == before, scaled(10))
    assert inventory.counts(bystander) == before


def test_a_chain_that_is_removed_takes_its_rules_and_containers_along(testbed):
    bed = testbed(SCENARIO)
    bed.remove_chain("c")
    assert (inventory.counts(bed)["rules"], inventory.counts(bed)["containers"]) == (0, WARM_INSTANCES)
