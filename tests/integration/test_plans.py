import pytest

import chainshift
from chainshift.planner.registry import BUILT_IN
from tests.integration.beds import chain, grid, pings

CROWDED = ["n4", "n4"]


@pytest.fixture(scope="module")
def bed(module_testbed):
    data = grid({"c": chain("n0", "n2", ["firewall", "nat"], CROWDED, rate="450 pps")}, run={})
    data["topology"] |= {"node_defaults": {"capacity": "1000 pps"}, "link_defaults": {"delay": "1 ms"}}
    return module_testbed(data, probe_pps=0)


@pytest.mark.parametrize("planner", BUILT_IN)
def test_any_planners_plan_runs(bed, planner):
    plan = chainshift.plan(bed.scenario, planner, time_limit=10)
    assert {migration.outcome for migration in bed.apply(plan)} <= {"done"}
    assert bed.placement("c") == plan.chains["c"].placement
    assert bool(plan.moves) == plan.feasible == (planner not in ("none", "best-fit", "centrality"))
    assert pings(bed, "c")
