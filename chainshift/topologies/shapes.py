"""The shapes of generated networks. The same seed gives the same network."""

import math
from itertools import combinations, product
from random import Random

import networkx as nx

from chainshift.model.errors import InputError
from chainshift.topologies.sections import EdgeCore, Waxman
from chainshift.topologies.sketch import Sketch, check_size, fibre_delay


def grid(rows: int, columns: int) -> Sketch:
    if min(rows, columns) < 1:
        raise InputError("a grid needs at least one row and one column.")
    count = rows * columns
    check_size(count, 0)
    sketch = Sketch({f"n{i}": {"position": (float(i % columns), float(-(i // columns)))} for i in range(count)})
    for i in range(count):
        neighbours = [i + 1] * ((i + 1) % columns > 0) + [i + columns] * (i + columns < count)
        sketch.join((f"n{i}", f"n{j}") for j in neighbours)
    return sketch


def ring(count: int) -> Sketch:
    if count < 3:
        raise InputError("a ring needs at least 3 nodes.")
    sketch = Sketch({f"n{i}": {"position": _on_circle(i / count)} for i in range(count)})
    sketch.join((f"n{i}", f"n{(i + 1) % count}") for i in range(count))
    return sketch


def fat_tree(k: int) -> Sketch:
    """The switches of a k-ary fat tree: k pods, each of k/2 edge and k/2 aggregation switches, under (k/2)^2 cores."""
    if k < 2 or k % 2:
        raise InputError(f"a fat tree needs an even number of pods, not {k}.")
    half, sketch = k // 2, Sketch()
    for level, (layer, count) in enumerate((("core", half * half), ("agg", k * half), ("edge", k * half))):
        for i in range(count):
            tier = "edge" if layer == "edge" else "core"
            sketch.nodes[f"{layer}{i}"] = {"tier": tier, "position": (round((i + 0.5) / count, 6), -level / 4)}
    for pod, up, other in product(range(k), range(half), range(half)):
        aggregation = f"agg{pod * half + up}"
        sketch.join([(f"core{up * half + other}", aggregation), (aggregation, f"edge{pod * half + other}")])
    return sketch


def waxman(settings: Waxman, seed: int) -> Sketch:
    """Nodes in a square, joined with probability beta * exp(-distance / (alpha * diagonal)), and made connected."""
    random = Random(seed)
    points = {f"n{i}": (round(random.random(), 6), round(random.random(), 6)) for i in range(settings.nodes)}
    sketch = Sketch({name: {"position": point} for name, point in points.items()})
    reach = settings.alpha * math.sqrt(2)
    for a, b in combinations(points, 2):
        if random.random() < settings.beta * math.exp(-math.dist(points[a], points[b]) / reach):
            sketch.join([(a, b)])
            check_size(0, len(sketch.links))
    graph = nx.Graph(link["between"] for link in sketch.links.values())
    graph.add_nodes_from(points)
    first, *others = sorted((sorted(part) for part in nx.connected_components(graph)), key=lambda p: (-len(p), p))
    for part in others:
        sketch.join([min(product(first, part), key=lambda pair: math.dist(points[pair[0]], points[pair[1]]))])
        first += part
    if others:
        sketch.notes.append(f"Links added to connect the network, each the shortest that would do: {len(others)}.")
    if settings.km:
        for link in sketch.links.values():
            length = math.dist(*(points[end] for end in link["between"])) * settings.km
            link["delay"] = fibre_delay(length)
    return sketch


def edge_core(settings: EdgeCore, seed: int) -> Sketch:
    """A connected random core, and edge nodes that each hang on a few core nodes."""
    random = Random(seed)
    uplinks = min(settings.uplinks, settings.core)
    core_links = min(round(settings.core * settings.core_degree / 2), math.comb(settings.core, 2))
    check_size(settings.core + settings.edge, core_links + settings.edge * uplinks)
    core = [f"core{i}" for i in range(settings.core)]
    sketch = Sketch({name: {"tier": "core"} for name in core})
    sketch.join((core[random.randrange(i)], core[i]) for i in range(1, len(core)))
    while len(sketch.links) < core_links:
        a, b = random.sample(core, 2)
        sketch.join([(a, b)])
    for i in range(settings.edge):
        sketch.nodes[f"edge{i}"] = {"tier": "edge"}
        sketch.join((f"edge{i}", up) for up in random.sample(core, uplinks))
    return sketch


def _on_circle(turn: float) -> tuple[float, float]:
    return round(math.sin(math.tau * turn), 6), round(math.cos(math.tau * turn), 6)
