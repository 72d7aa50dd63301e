"""`search`: the cheapest reconfiguration under a load ceiling, for each ceiling that could give a better plan."""

import math
import time
from collections.abc import Mapping
from dataclasses import replace
from random import Random

from chainshift.model.plan import Plan
from chainshift.model.plan_building import build_plan
from chainshift.model.scenario import Scenario
from chainshift.planner.qu_problem import ROUNDING, Placement, Problem
from chainshift.planner.search.effort import Effort
from chainshift.planner.search.improvement import Improvement
from chainshift.planner.search.layout import Layout
from chainshift.planner.search.least_harm import least_harmful

LEAST_WORK, WORK_PER_CHAIN = 300_000, 7_000
PATIENCE = 40
LOAD_PRECISION = 1e-5


def search(scenario: Scenario) -> Plan:
    return search_from(Problem(scenario), {}, time.monotonic() + scenario.planner.time_limit)


def search_from(problem: Problem, start: Mapping[str, Placement], deadline: float) -> Plan:
    """Chains that `start` leaves out start where they are."""
    effort = Effort(max(LEAST_WORK, WORK_PER_CHAIN * len(problem.demands)), deadline)
    random = Random(problem.scenario.planner.seed)
    start = {**start, **{name: home for name, home in problem.homes.items() if name not in start}}
    if reason := problem.hopeless():
        return replace(least_harmful(problem, start, effort, random), status="infeasible", reason=reason)
    layout = _cheapest_under(problem, problem.limit, start, random, effort, 0.8, everyone=True)
    if len(layout.seats) < len(problem.demands):
        plan = least_harmful(problem, start | layout.placements(), effort, random)
        return plan if plan.feasible else replace(plan, reason=f"no placement was found; at best, {plan.reason}")
    return _lower_the_peak(problem, build_plan(problem.scenario, layout.placements()), random, effort)


def place_new_chains(problem: Problem, deadline: float) -> dict[str, Placement]:
    """Every chain's home, or else its place in the plan of `search`: a start for planners that only migrate."""
    if len(problem.homes) == len(problem.demands):
        return problem.homes
    return {name: chain.placement for name, chain in search_from(problem, {}, deadline).chains.items()} | problem.homes


def _cheapest_under(
    problem: Problem,
    ceiling: float,
    start: Mapping[str, Placement],
    random: Random,
    effort: Effort,
    part: float,
    everyone: bool = False,
) -> Layout:
    layout = Layout(problem, problem.demands, ceiling, effort)
    for name, placement in start.items():
        layout.admit(name, placement)
    improvement = Improvement(layout, random)
    names = list(problem.demands) if everyone else improvement.missing()
    improvement.fill()
    improvement.run(names, PATIENCE, int(effort.left() * part))
    return layout


def _lower_the_peak(problem: Problem, best: Plan, random: Random, effort: Effort) -> Plan:
    """A lower ceiling never makes reconfiguring cheaper, which rules out most ceilings without trying them."""
    weight, floor = problem.scenario.planner.weights.load, problem.least_peak()
    # Each range of ceilings comes with the plan just above it, and with whether to try its middle or its top.
    ranges = [(floor, _peak(best), best, False)] if weight else []
    while ranges and effort.left():
        low, high, above, halve = ranges.pop()
        overhead = _objective(above) - weight * _peak(above)
        high = min(high, (_objective(best) - overhead) / weight) - LOAD_PRECISION
        if high < low:
            continue
        ceiling = (low if low == floor else (low + high) / 2) if halve else high
        start = {name: chain.placement for name, chain in above.chains.items()}
        layout = _cheapest_under(problem, ceiling + ROUNDING, start, random, effort, 0.3)
        if ceiling < high:
            ranges.append((ceiling + LOAD_PRECISION / 2, high + LOAD_PRECISION, above, True))
        if len(layout.seats) == len(problem.demands):
            plan = build_plan(problem.scenario, layout.placements())
            effort.spent += 100 * len(plan.chains) + 3 * len(problem.after)
            if plan.feasible and _objective(plan) < _objective(best) - ROUNDING:
                best = plan
            ranges.append((low, min(_peak(plan), ceiling), plan, plan is best))
    proven = _objective(best) <= weight * floor + 1e-8
    return replace(best, status="optimal", bound=best.objective) if proven and best.feasible else best


def _peak(plan: Plan) -> float:
    return plan.max_load or 0.0


def _objective(plan: Plan) -> float:
    return math.inf if plan.objective is None else plan.objective
