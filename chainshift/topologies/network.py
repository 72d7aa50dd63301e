"""Resolves a scenario's `topology` section."""

import re
from collections.abc import Collection

import networkx as nx

from chainshift.model.errors import InputError
from chainshift.model.network import Topology
from chainshift.model.spelling import quoted, suggestion
from chainshift.model.units import BIT_RATE, TIME
from chainshift.topologies import shapes
from chainshift.topologies.document import Keys, Mistake, blame
from chainshift.topologies.paths import Folder
from chainshift.topologies.sections import TopologySection
from chainshift.topologies.sketch import Sketch, check_size

GENERATORS = ("grid", "ring", "fat_tree", "waxman", "edge_core")
SOURCES = (*GENERATORS, "file", "name")
HERE = ("topology",)


def resolve_topology(section: TopologySection, folder: Folder) -> Topology:
    sources = [source for source in SOURCES if getattr(section, source) is not None]
    if len(sources) > 1:
        raise Mistake((*HERE, sources[1]), f"give one source, not both {sources[0]} and {sources[1]}.")
    if not (sources or section.nodes or section.links):
        raise Mistake(HERE, f"give one of {', '.join(SOURCES)}, or nodes and links.")
    with blame((*HERE, *sources)):
        sketch = _source(section, folder)
        _add_nodes(sketch, section)
        _add_links(sketch, section)
        check_size(len(sketch.nodes), len(sketch.links))
    if sketch.measured:
        _note_gaps(sketch, section)
    sketch.notes += section.notes
    topology = sketch.topology(section.node_defaults, section.edge_defaults, section.link_defaults)
    _check_jitter(topology, section)
    return topology


def check_node(name: str, nodes: Collection[str], keys: Keys) -> None:
    if name not in nodes:
        raise Mistake(keys, f"no node {quoted(name)}. {suggestion(name, nodes)}")


def _source(section: TopologySection, folder: Folder) -> Sketch:
    if section.grid is not None:
        size = re.fullmatch(r"\s*([0-9]{1,9})\s*[xX\u00d7*]\s*([0-9]{1,9})\s*", section.grid)
        if not size:
            raise InputError(f"{quoted(section.grid)} is not a size. Write rows and columns, like 8x8.")
        return shapes.grid(int(size[1]), int(size[2]))
    if section.ring is not None:
        return shapes.ring(section.ring)
    if section.fat_tree is not None:
        return shapes.fat_tree(section.fat_tree)
    if section.waxman is not None:
        return shapes.waxman(section.waxman, section.seed)
    if section.edge_core is not None:
        return shapes.edge_core(section.edge_core, section.seed)
    if section.file is not None:
        from chainshift.topologies.readers import read_file

        return read_file(folder.file(section.file), section)
    if section.name is not None:
        from chainshift.topologies.readers import read_named

        return read_named(section.name, section)
    return Sketch()


def _add_nodes(sketch: Sketch, section: TopologySection) -> None:
    ends = {end: {} for link in section.links for end in link.get("between", ())}  # type: ignore[var-annotated]
    for name in section.nodes if sketch.nodes else ():
        if name not in ends:  # a new node with no link is far more likely a typing error
            check_node(name, sketch.nodes, (*HERE, "nodes", name))
    for name, known in (section.nodes if sketch.nodes or section.nodes else ends).items():
        sketch.nodes[name] = sketch.nodes.get(name, {}) | known


def _add_links(sketch: Sketch, section: TopologySection) -> None:
    seen = set()
    for index, link in enumerate(section.links):
        keys = (*HERE, "links", index)
        if "between" not in link:
            raise Mistake(keys, '"between" is missing.')
        for end in link["between"]:
            if end not in sketch.nodes:
                advice = f"{suggestion(end, sketch.nodes)} A new node must be listed under `nodes`."
                raise Mistake((*keys, "between"), f"no node {quoted(end)}. {advice}")
        ends = frozenset(link["between"])
        if len(ends) == 1:
            raise Mistake((*keys, "between"), "a link joins two different nodes.")
        if ends in seen:
            raise Mistake(keys, f"the link between {' and '.join(map(quoted, link['between']))} is repeated.")
        seen.add(ends)
        sketch.links[ends] = sketch.links.get(ends, {}) | link


def _check_jitter(topology: Topology, section: TopologySection) -> None:
    for link in topology.links:
        if link.jitter > link.delay:
            listed = [("links", i) for i, given in enumerate(section.links) if given["between"] == link.between]
            keys = listed[0] if listed else ("link_defaults", "jitter")
            ends = " and ".join(map(quoted, link.between))
            raise Mistake((*HERE, *keys), f"between {ends}, the jitter is over the delay of {TIME.write(link.delay)}.")


def _note_gaps(sketch: Sketch, section: TopologySection) -> None:
    if unknown := sum("delay" not in link for link in sketch.links.values()):
        default = TIME.write(section.link_defaults.get("delay", 0))
        sketch.notes.append(f"Links with no delay or length, given the default of {default}: {unknown}.")
    unlimited = sum("bandwidth" not in link for link in sketch.links.values())
    if 0 < unlimited < len(sketch.links):
        bandwidth = section.link_defaults.get("bandwidth")
        given = f"the default of {BIT_RATE.write(bandwidth)}" if bandwidth else "no limit"
        sketch.notes.append(f"Links with no bandwidth, given {given}: {unlimited}.")
    graph = nx.Graph(link["between"] for link in sketch.links.values())
    graph.add_nodes_from(sketch.nodes)
    sizes = [len(part) for part in nx.connected_components(graph)]
    if len(sizes) > 1:
        sketch.notes.append(f"The network has {len(sizes)} separate components. The largest has {max(sizes)} nodes.")
