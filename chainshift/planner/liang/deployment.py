"""Functions on servers that share their capacity evenly (section 3), and what moving one is worth."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise

from chainshift.model.measures.jackson import jackson_latency
from chainshift.model.plan import ChainPlan
from chainshift.model.scenario import Scenario
from chainshift.model.spelling import significant
from chainshift.model.units import PacketRate, Seconds
from chainshift.planner.shared.paper_plan import Solution
from chainshift.planner.shared.substrate import Arc, Hop, Substrate, cramped, exceeds, full_link, no_host

OVERLOADED = 1e3  # seconds that stand for an endless wait, so that two overloads can be compared
PRECISION = 10  # decimals of a second beyond which two profits are equal


class Deployment(Substrate):
    def __init__(self, scenario: Scenario, placements: Mapping[str, Sequence[str]]) -> None:
        super().__init__(scenario)
        self.placements: dict[str, list[str]] = {}
        self.residents: dict[str, list[Hop]] = {node: [] for node in self.nodes}  # Y
        self._traffic: dict[Arc, PacketRate] = defaultdict(float)  # on the links that have a capacity
        self._full: set[Arc] = set()
        self._shares: dict[tuple[str, int], PacketRate] = {}
        self._demands = {
            (name, position): (function, scenario.function(function), chain.rate)
            for name, chain in scenario.chains.items()
            for position, function in enumerate(chain.functions)
        }
        self._crowding: dict[str, Seconds] = {}  # what one more function would cost a node's residents
        for name, nodes in placements.items():
            for position, node in enumerate(nodes):
                self.add((name, position), node)

    def add(self, hop: Hop, node: str) -> None:
        """Place the next function of a chain."""
        name, position = hop
        self.placements.setdefault(name, []).append(node)
        self.residents[node].append(hop)
        self._crowding.pop(node, None)
        if position == len(self.scenario.chains[name].functions) - 1:
            self._carry(name, +1)

    def _carry(self, name: str, sign: int) -> None:
        for arc in self.arcs(name):
            self._traffic[arc] += sign * self.scenario.chains[name].rate
            if exceeds(round(self._traffic[arc], PRECISION), self.capacity(arc)):
                self._full.add(arc)
            else:
                self._full.discard(arc)

    def hops(self, name: str) -> list[Hop]:
        return [(name, position) for position in range(len(self.placements[name]))]

    def node(self, hop: Hop) -> str:
        return self.placements[hop[0]][hop[1]]

    def neighbours(self, hop: Hop) -> tuple[str, str]:
        """The nodes before and after the hop; for a chain still being placed, its destination comes after."""
        chain = self.scenario.chains[hop[0]]
        stops = [chain.source, *self.placements[hop[0]], chain.destination]
        return stops[hop[1]], stops[min(hop[1] + 2, len(stops) - 1)]

    def share(self, node: str, count: int | None = None) -> PacketRate:
        """A: what each function on the node gets, now or if there were `count` of them."""
        key = node, count or len(self.residents[node])
        if key not in self._shares:
            self._shares[key] = max(self.usable(*key), 0.0) / key[1]
        return self._shares[key]

    def requirement(self, hop: Hop, node: str) -> PacketRate:
        """R: the share below which the function does not run, or cannot keep up with its chain."""
        function, kind, arrivals = self._demands[hop]
        return max(kind.min_share, kind.overhead + self.nodes[node].cost_of(function, kind.cost) * arrivals)

    def service_rate(self, hop: Hop, node: str, share: PacketRate) -> PacketRate:
        """(1)"""
        function, kind, _ = self._demands[hop]
        return min((share - kind.overhead) / self.nodes[node].cost_of(function, kind.cost), kind.max_rate or math.inf)

    def response(self, hop: Hop, node: str, count: int | None = None) -> Seconds:
        """(4), or at least OVERLOADED for a function that breaks (2) or lacks its required share."""
        _, kind, arrivals = self._demands[hop]
        share = self.share(node, count)
        spare = self.service_rate(hop, node, share) - arrivals
        if spare * OVERLOADED > 1 and not (kind.min_share and exceeds(kind.min_share, share)):
            return 1 / spare
        required = self.requirement(hop, node)
        return OVERLOADED * (2 - min(share / required, 1) if required else 1)

    def node_latency(self, node: str, hops: Sequence[Hop]) -> Seconds:
        """The sum of the response times, were exactly these functions on the node."""
        if not self.holds(node, [self.function(hop) for hop in hops]):
            return 2 * OVERLOADED * len(hops)
        return sum(self.response(hop, node, len(hops)) for hop in hops)

    def link_latency(self, name: str) -> Seconds:
        chain = self.scenario.chains[name]
        return sum(self.delays(a)[b] for a, b in pairwise([chain.source, *self.placements[name], chain.destination]))

    def adjacent_latency(self, hop: Hop, node: str) -> Seconds:
        """The delay of the paths into and out of the hop, were it on the node."""
        return sum(self.delays(neighbour)[node] for neighbour in self.neighbours(hop))

    def target_profit(self, hop: Hop, target: str) -> Seconds:
        """(15)"""
        there = self.residents[target]
        if self.nodes[target].memory is not None or self.nodes[target].storage is not None:
            return self.node_latency(target, there) - self.node_latency(target, [*there, hop])
        if target not in self._crowding:  # the same, with the part that holds for any hop remembered
            slower = sum(self.response(other, target, len(there) + 1) for other in there)
            self._crowding[target] = slower - self.node_latency(target, there)
        return -self._crowding[target] - self.response(hop, target, len(there) + 1)

    def profits(self, hop: Hop, targets: Iterable[str]) -> dict[str, Seconds]:
        """Q of moving the hop to each target."""
        source = self.node(hop)
        here = self.residents[source]
        at_source = self.node_latency(source, here) - self.node_latency(source, [h for h in here if h != hop])  # (14)
        links = self.adjacent_latency(hop, source)
        before, after = map(self.delays, self.neighbours(hop))
        return {
            target: at_source + self.target_profit(hop, target) + links - before[target] - after[target]  # (16)
            for target in targets
            if target != source
        }

    def ranked(self, hop: Hop, profits: Mapping[str, Seconds]) -> list[str]:
        """Targets, the most profitable first; among equals, the one that makes the shortest path."""
        before, after = map(self.distances, self.neighbours(hop))
        return sorted(profits, key=lambda node: (-round(profits[node], PRECISION), before[node] + after[node]))

    def move(self, hop: Hop, target: str) -> None:
        for node in (self.node(hop), target):
            self._crowding.pop(node, None)
        self._carry(hop[0], -1)
        self.residents[self.node(hop)].remove(hop)
        self.residents[target].append(hop)
        self.placements[hop[0]][hop[1]] = target
        self._carry(hop[0], +1)

    def try_move(self, hop: Hop, target: str) -> bool:
        """Move the hop, unless that breaks a constraint of (12) that holds now."""
        source = self.node(hop)
        affected = {hop[0], *(name for name, _ in self.residents[target])}
        in_time = [name for name in affected if not self.is_late(name)]
        full_links = self.full_links()
        self.move(hop, target)
        if (
            self.node_latency(target, self.residents[target]) < OVERLOADED
            and not any(map(self.is_late, in_time))
            and self.full_links() <= full_links
        ):
            return True
        self.move(hop, source)
        return False

    def delay(self, name: str) -> Seconds:
        delay = self.link_latency(name) + sum(self.response(hop, self.node(hop)) for hop in self.hops(name))
        return delay if delay < OVERLOADED else math.inf

    def is_late(self, name: str) -> bool:
        """(12c)"""
        return exceeds(self.delay(name), self.scenario.chains[name].max_delay)

    def is_cramped(self, node: str) -> bool:
        """(12d), for memory and storage."""
        return not self.holds(node, [self.function(hop) for hop in self.residents[node]])

    def full_links(self) -> frozenset[Arc]:
        """(12e)"""
        return frozenset(self._full)

    def arcs(self, name: str) -> list[Arc]:
        return self.limited_arcs(self.scenario.chains[name], self.placements[name])

    def faults(self) -> list[str]:
        return [
            *(
                f'chain "{name}" found no place: {no_host(function)}'
                for name, chain in self.scenario.chains.items()
                for function in dict.fromkeys(chain.functions)
                if name not in self.placements and not self.hosts(chain, function)
            ),
            *(self._lateness(name) for name in self.placements if self.is_late(name)),
            *(cramped(node) for node in self.servers if self.is_cramped(node)),
            *map(full_link, sorted(self._full)),
        ]

    def _lateness(self, name: str) -> str:
        for hop in self.hops(name):
            if self.response(hop, node := self.node(hop)) >= OVERLOADED:
                return f'an even share of node "{node}" is too small for hop {hop[1]} of chain "{name}"'
        delay, bound = self.delay(name) * 1e3, self.scenario.chains[name].max_delay * 1e3
        return f'with even shares, chain "{name}" takes {delay:.2f} ms, over its bound of {significant(bound, 4)} ms'

    def service_rates(self, name: str) -> tuple[PacketRate, ...]:
        return tuple(self.service_rate(hop, node := self.node(hop), self.share(node)) for hop in self.hops(name))

    def latency(self) -> Seconds:
        """(10)"""
        chains = {
            name: ChainPlan(tuple(nodes), self.service_rates(name), self.delay(name))
            for name, nodes in self.placements.items()
        }
        return jackson_latency(self.scenario, chains)

    def solution(self) -> Solution:
        faults = self.faults()
        rates = None if faults else {name: self.service_rates(name) for name in self.placements}
        return Solution(self.placements, "latency_ms", self.latency() * 1e3, faults, rates)
