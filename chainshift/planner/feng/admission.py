"""The two heuristics that place and admit new chains (section V-B). Neither moves a chain that is placed."""

import math
from collections.abc import Callable
from dataclasses import replace

import networkx as nx

from chainshift.model.chain import Chain
from chainshift.model.paths import Path, packet_path
from chainshift.model.plan import Plan
from chainshift.model.routing import route
from chainshift.model.scenario import Scenario
from chainshift.model.spelling import significant
from chainshift.planner.feng.choice import Score, choose_nodes
from chainshift.planner.feng.ledger import Ledger
from chainshift.planner.feng.running import running_chains
from chainshift.planner.feng.solution import solution
from chainshift.planner.shared.paper_plan import paper_plan
from chainshift.planner.shared.substrate import NO_SERVER, no_host

CENTRALITY_SOURCES = 128  # on a network of more nodes, betweenness is estimated from this many


def best_fit(scenario: Scenario) -> Plan:
    return _to_plan(admit_new_chains(scenario, most_remaining))


def centrality(scenario: Scenario) -> Plan:
    return _to_plan(admit_new_chains(scenario, importance))


def most_remaining(ledger: Ledger) -> Score:
    return ledger.remaining


def importance(ledger: Ledger) -> Score:
    """A node's remaining capacity, times that of its links, times the mean of its degree and betweenness."""
    graph = ledger.graph
    sources = CENTRALITY_SOURCES if len(graph) > CENTRALITY_SOURCES else None
    betweenness = nx.betweenness_centrality(graph, k=sources, seed=ledger.scenario.planner.seed)
    degree = nx.degree_centrality(graph)

    def score(node: str) -> float:
        links = (
            sum(ledger.spare_bandwidth(node, other) for other in graph[node]) if ledger.capacities else len(graph[node])
        )
        return ledger.remaining(node) * links * round(degree[node] + betweenness[node], 12) / 2

    return score


def admit(ledger: Ledger, name: str, score: Score) -> bool:
    """Book the chain on the best-scoring nodes and the shortest path past them, or note why it does not fit."""
    chain = ledger.scenario.chains[name]
    ledger.refusals.pop(name, None)
    if (placement := choose_nodes(ledger, chain, score)) is None:
        ledger.refusals[name] = _why_no_nodes(ledger, chain, score)
        return False
    path = _shortest_path(ledger, chain, placement)
    if embedding := ledger.embed(chain, placement, path):
        ledger.book(name, embedding)
    else:
        ledger.refusals[name] = str(ledger.obstacle(chain, placement, path))
    return embedding is not None


def _why_no_nodes(ledger: Ledger, chain: Chain, score: Score) -> str:
    if not ledger.servers:
        return NO_SERVER
    for function in chain.functions:
        if not ledger.hosts(chain, function):
            return no_host(function)
        if chain.rate >= (cap := ledger.scenario.function(function).max_rate or math.inf):
            return f"it brings {chain.rate:g} pps, and {function} has a max_rate of {cap:g}"
        if not any(ledger.holds(node, [*ledger.functions[node], function]) for node in ledger.hosts(chain, function)):
            return f"no server has the memory and storage left for its {function}"
    if choose_nodes(ledger, chain, score, in_time=False):
        bound = significant(chain.max_delay * 1e3, 4)
        return f"no servers have room to serve it fast enough for its delay bound of {bound} ms"
    return "the servers have no room for all of its functions"


def place_new_chains(ledger: Ledger) -> None:
    """For the migration planners: best fit, or the nearest nodes with room where the emptiest are too far away."""
    for name, chain in ledger.scenario.chains.items():
        if chain.placement is None and not admit(ledger, name, ledger.remaining):
            admit(ledger, name, lambda node: 0.0)


def admit_new_chains(scenario: Scenario, scoring: Callable[[Ledger], Score]) -> Ledger:
    """In the scenario's order."""
    ledger = running_chains(scenario)
    if new := [name for name, chain in scenario.chains.items() if chain.placement is None]:
        score = scoring(ledger)
        for name in new:
            admit(ledger, name, score)
    return ledger


def _to_plan(ledger: Ledger) -> Plan:
    plan = paper_plan(ledger.scenario, solution(ledger, may_reject=True))
    return plan if plan.feasible else replace(plan, reason=f"with no migration, {plan.reason}")


def _shortest_path(ledger: Ledger, chain: Chain, placement: list[str]) -> Path:
    """Leg by leg, round the links that lack the bandwidth. With no way round, the shortest path of all."""
    topology = ledger.scenario.topology
    path: Path = (chain.source,)
    for end in (*placement, chain.destination):
        full: set[frozenset[str]] = set()
        try:
            while blocked := ledger.blocked(longer := (*path, *route(topology, path[-1], end, full)[1:]), chain.rate):
                full.update(map(frozenset, blocked))
        except nx.NetworkXNoPath:
            return packet_path(topology, chain, placement)
        path = longer
    return path
