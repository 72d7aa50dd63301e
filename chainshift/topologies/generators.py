"""Generated networks, for use from Python. `node` and `link` are the patterns that every node and link follows."""

from dataclasses import asdict

from chainshift.model.network import Link, Node, Topology
from chainshift.topologies import shapes
from chainshift.topologies.sections import EdgeCore, Waxman
from chainshift.topologies.sketch import Sketch

SERVER = Node(capacity=1000.0)
WIRE = Link(("", ""))


def grid(rows: int, columns: int, node: Node = SERVER, link: Link = WIRE) -> Topology:
    return _filled(shapes.grid(rows, columns), node, link)


def ring(nodes: int, node: Node = SERVER, link: Link = WIRE) -> Topology:
    return _filled(shapes.ring(nodes), node, link)


def fat_tree(pods: int, node: Node = SERVER, link: Link = WIRE) -> Topology:
    return _filled(shapes.fat_tree(pods), node, link)


def waxman(nodes: int, seed: int = 1, node: Node = SERVER, link: Link = WIRE, **shape: float) -> Topology:
    return _filled(shapes.waxman(Waxman(nodes, **shape), seed), node, link)


def edge_core(edge: int, core: int, seed: int = 1, node: Node = SERVER, link: Link = WIRE, **shape: int) -> Topology:
    return _filled(shapes.edge_core(EdgeCore(edge, core, **shape), seed), node, link)


def _filled(sketch: Sketch, node: Node, link: Link) -> Topology:
    return sketch.topology(asdict(node), {}, asdict(link))
