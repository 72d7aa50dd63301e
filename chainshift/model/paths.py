"""A chain's whole way through the network, from its source to its destination."""

from collections.abc import Sequence
from itertools import pairwise

from chainshift.model.chain import Chain
from chainshift.model.network import Topology
from chainshift.model.plan import ChainPlan
from chainshift.model.routing import route

Path = tuple[str, ...]


def packet_path(topology: Topology, chain: Chain, placement: Sequence[str]) -> Path:
    """The nodes that the chain's packets cross."""
    stops = (chain.source, *placement, chain.destination)
    return (chain.source, *(node for start, end in pairwise(stops) for node in route(topology, start, end)[1:]))


def booked_path(topology: Topology, chain: Chain, placement: Sequence[str], chosen: Path | None) -> Path:
    """The path that a planner or the user chose, while it still fits the placement; else the packets' own."""
    if chosen and fits_placement(topology, chain, placement, chosen):
        return chosen
    return packet_path(topology, chain, placement)


def planned_path(topology: Topology, chain: Chain, planned: ChainPlan) -> Path:
    """A plan that books no path leaves the chain on the one it has, if that still fits."""
    return booked_path(topology, chain, planned.placement, planned.path or chain.path)


def fits_placement(topology: Topology, chain: Chain, placement: Sequence[str], path: Path) -> bool:
    """Whether the path follows links from the chain's source to its destination, past its functions in order."""
    return (
        path[:1] + path[-1:] == (chain.source, chain.destination)
        and all(topology.graph.has_edge(*link) for link in pairwise(path))
        and len(positions(path, placement)) == len(placement)
    )


def positions(path: Path, placement: Sequence[str]) -> list[int]:
    """Where on the path each function is reached, as far as they are passed in order."""
    found: list[int] = []
    for position, node in enumerate(path):
        while len(found) < len(placement) and placement[len(found)] == node:
            found.append(position)
    return found


def path_delay(topology: Topology, path: Path) -> float:
    return sum(topology.graph.edges[link]["delay"] for link in pairwise(path))
