"""Least link delays between nodes, found no further than they are asked for."""

import heapq
import math
from collections.abc import Iterator, Sequence
from itertools import pairwise

from chainshift.model.network import Topology
from chainshift.model.units import Seconds


class Distances:
    def __init__(self, topology: Topology) -> None:
        self.has_delay = any(link.delay for link in topology.links)
        self._neighbours: dict[str, list[tuple[str, Seconds]]] = {name: [] for name in topology.nodes}
        for link in topology.links:
            a, b = link.between
            self._neighbours[a].append((b, link.delay))
            self._neighbours[b].append((a, link.delay))
        self._searches: dict[str, tuple[dict[str, Seconds], Iterator[str]]] = {}
        self._part: dict[str, str] = {}
        for name in topology.nodes:
            if name not in self._part:
                self._part.update(dict.fromkeys(self.outwards([name]), name))

    def part_of(self, node: str) -> str:
        """One node that stands for all those that this one can reach."""
        return self._part[node]

    def connected(self, a: str, b: str) -> bool:
        return self._part[a] == self._part[b]

    def between(self, a: str, b: str) -> Seconds:
        """Infinite where there is no path."""
        if self._part[a] != self._part[b]:
            return math.inf
        if not self.has_delay:
            return 0.0
        if a not in self._searches:
            delays: dict[str, Seconds] = {}
            self._searches[a] = delays, self.outwards([a], delays)
        delays, search = self._searches[a]
        while b not in delays:
            next(search)
        return delays[b]

    def along(self, stops: Sequence[str]) -> Seconds:
        return sum(self.between(a, b) for a, b in pairwise(stops))

    def outwards(self, starts: Sequence[str], delays: dict[str, Seconds] | None = None) -> Iterator[str]:
        """The nodes by their delay from the nearest start, then by hops. Fills `delays` as it goes."""
        delays = {} if delays is None else delays
        frontier = sorted((0.0, 0, start) for start in starts)
        while frontier:
            delay, hops, node = heapq.heappop(frontier)
            if node not in delays:
                delays[node] = delay
                for neighbour, step in self._neighbours[node]:
                    if neighbour not in delays:
                        heapq.heappush(frontier, (delay + step, hops + 1, neighbour))
                yield node
