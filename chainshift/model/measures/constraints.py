"""Every limit that a scenario states, and Qu's objective, recomputed for any allocation."""

import math
from collections.abc import Mapping
from itertools import zip_longest

from chainshift.model.distances import Distances
from chainshift.model.measures import limits, loads, queueing
from chainshift.model.measures.aims import aimed
from chainshift.model.plan import ChainPlan
from chainshift.model.scenario import Scenario
from chainshift.model.spelling import significant

TOLERANCE = limits.TOLERANCE


def violations(scenario: Scenario, chains: Mapping[str, ChainPlan], distances: Distances | None = None) -> list[str]:
    """Each broken limit in words, the most telling of each kind first. Delay bounds are less their headroom."""
    scenario = aimed(scenario)
    others = *limits.broken_limits(scenario, chains), limits.long_moves(scenario, chains, distances)
    return [fault for rank in zip_longest(*_in_qus_model(scenario, chains), *others) for fault in rank if fault]


def in_qus_model(scenario: Scenario, chains: Mapping[str, ChainPlan]) -> list[str]:
    """Only the broken bounds on delay, on load and on a link's capacity."""
    return [fault for rank in zip_longest(*_in_qus_model(scenario, chains)) for fault in rank if fault]


def _in_qus_model(scenario: Scenario, chains: Mapping[str, ChainPlan]) -> tuple[list[str], ...]:
    return late_chains(scenario, chains), _overloaded_nodes(scenario, chains), full_links(scenario, chains)


def objective(scenario: Scenario, chains: Mapping[str, ChainPlan]) -> float:
    """Qu 2020, equation 1, and the price of the delay margins that are used (Qu 2019, section V-B)."""
    scenario = aimed(scenario)
    weights, costs = scenario.planner.weights, loads.move_costs(scenario)
    placements = {name: chain.placement for name, chain in chains.items()}
    margins = (
        min(max(chain.delay - scenario.chains[name].max_delay, 0.0), scenario.chains[name].delay_margin)
        for name, chain in chains.items()
    )
    return (
        weights.load * max(loads.node_loads(scenario, chains).values(), default=0.0)
        + weights.migration * sum(costs[move.chain][move.hop] for move in loads.moves(scenario, placements))
        + weights.links * loads.extra_links(scenario, placements)
        + weights.margin * sum(margins) * 1e3
    )


def _overloaded_nodes(scenario: Scenario, chains: Mapping[str, ChainPlan]) -> list[str]:
    limit = scenario.planner.max_load
    over = {node: load for node, load in loads.node_loads(scenario, chains).items() if load > limit + TOLERANCE}
    tenants = {node: [f'"{name}"' for name, chain in chains.items() if node in chain.placement] for node in over}
    return [
        f'node "{node}" (serving {", ".join(tenants[node])}) is at load {over[node]:.3f}, over the limit of {limit:g}'
        for node in sorted(over, key=lambda node: len(tenants[node]), reverse=True)
    ]


def late_chains(scenario: Scenario, chains: Mapping[str, ChainPlan]) -> list[str]:
    faults = []
    for name, planned in chains.items():
        chain = scenario.chains[name]
        bound = chain.max_delay + chain.delay_margin
        if math.isinf(planned.delay):
            faults.append(_unstable(scenario, chains, name))
        elif planned.delay > bound * (1 + TOLERANCE):
            late = f"{planned.delay * 1e3:.2f} ms, over its bound of {significant(bound * 1e3, 4)} ms"
            faults.append(f'chain "{name}" takes {late}{_held_back(scenario, name, planned)}')
        elif planned.delay_p99 and chain.max_delay_p99 and limits.exceeds(planned.delay_p99, chain.max_delay_p99):
            most = significant(chain.max_delay_p99 * 1e3, 4)
            late = f"{planned.delay_p99 * 1e3:.2f} ms, over its max_delay_p99 of {most} ms"
            faults.append(f'chain "{name}" has a 99th percentile of {late}{_held_back(scenario, name, planned)}')
    return faults


def _held_back(scenario: Scenario, name: str, planned: ChainPlan) -> str:
    """The limit that has a part in a chain's being late, if one has."""
    for function, rate in zip(scenario.chains[name].functions, planned.service_rates, strict=True):
        if rate >= (scenario.function(function).max_rate or math.inf) * (1 - TOLERANCE):
            return f", with its {function} at its max_rate"
    slow = (node for node in planned.placement if scenario.topology.nodes[node].hypervisor_rate)
    return next((f', with its wait for the hypervisor_rate of "{node}"' for node in slow), "")


def _unstable(scenario: Scenario, chains: Mapping[str, ChainPlan], name: str) -> str:
    placements, planned = {name: chain.placement for name, chain in chains.items()}, chains[name]
    for node, traffic in queueing.hypervisor_traffic(scenario, placements).items():
        if node in planned.placement and traffic >= (rate := scenario.topology.nodes[node].hypervisor_rate or math.inf):
            return f'chain "{name}" is on node "{node}", whose hypervisor gets {traffic:g} pps and serves {rate:g}'
    for (node, function), hops in queueing.shared_instances(scenario, placements).items():
        traffic, rate = queueing.traffic_of(scenario, hops), chains[hops[0][0]].service_rates[hops[0][1]]
        if name in dict(hops) and traffic >= rate:
            return f'chain "{name}" shares the {function} on "{node}", which gets {traffic:g} pps and serves {rate:.0f}'
    rate, node = min(zip(planned.service_rates, planned.placement, strict=True))
    brings, cause = scenario.chains[name].rate, _held_back(scenario, name, planned)
    return f'chain "{name}" brings {brings:g} pps to node "{node}", which can serve it {rate:.0f}{cause}'


def full_links(scenario: Scenario, chains: Mapping[str, ChainPlan]) -> list[str]:
    capacities = loads.link_capacities(scenario)
    if not capacities:
        return []
    traffic = loads.link_traffic(scenario, chains)
    return [
        f'the link from "{a}" to "{b}" carries {rate:g} pps, over its capacity of {capacities[a, b]:g}'
        for (a, b), rate in traffic.items()
        if rate > capacities.get((a, b), math.inf) * (1 + TOLERANCE)
    ]
