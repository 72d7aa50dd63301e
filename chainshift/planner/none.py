"""The planner that sets service rates and never migrates."""

from dataclasses import replace

from chainshift.model.plan import Plan
from chainshift.model.plan_building import build_plan
from chainshift.model.scenario import Scenario


def none(scenario: Scenario) -> Plan:
    placements = {name: chain.placement for name, chain in scenario.chains.items() if chain.placement is not None}
    plan = build_plan(scenario, placements)
    return plan if plan.feasible else replace(plan, status="infeasible", reason=f"with no migration, {plan.reason}")
