"""Where a file's nodes are, and whether the distance between them means anything."""

import math
import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass

from chainshift.model.errors import InputError
from chainshift.model.spelling import quoted
from chainshift.model.units import NUMBER
from chainshift.topologies.readers.attributes import is_missing, value_of
from chainshift.topologies.readers.raw import RawGraph, RawNode

EARTH_RADIUS_KM = 6371.0
Point = tuple[float, float]
_NAMES = {"x": ("x",), "y": ("y",), "longitude": ("longitude", "lon", "lng", "long"), "latitude": ("latitude", "lat")}


@dataclass(frozen=True)
class Map:
    points: dict[str, Point]  # by the node's id
    unit: str  # degrees, km or pixels

    def km(self, source: str, target: str) -> float | None:
        if self.unit == "pixels" or source not in self.points or target not in self.points:
            return None
        return (math.dist if self.unit == "km" else _great_circle_km)(self.points[source], self.points[target])


def read_map(graph: RawGraph, stated: str | None) -> Map:
    points, says = places(graph.nodes, "longitude", "latitude"), "degrees"
    if not points:
        points, says = places(graph.nodes, "x", "y"), graph.xy
    if stated == "degrees":
        for node in graph.nodes:
            if abs(points.get(node.id, (0, 0))[1]) > 90:
                raise InputError(f"{node.where}: a latitude of {points[node.id][1]:g} is not in degrees.")
    if stated:
        return Map(points, stated)
    fits = look_like_degrees(points.values()) if says == "guess" else says == "degrees" and _on_earth(points.values())
    return Map(points, "degrees" if fits else "pixels")


def places(nodes: Iterable[RawNode], across: str, up: str) -> dict[str, Point]:
    points = {}
    for node in nodes:
        x, y = (value_of(node.attributes, *_NAMES[axis]) for axis in (across, up))
        if not is_missing(x) and not is_missing(y):
            points[node.id] = _coordinate(x, node), _coordinate(y, node)
    return points


def look_like_degrees(points: Collection[Point]) -> bool:
    """A drawing is often small enough to pass for a map, but then it lies on whole numbers."""
    return _on_earth(points) and not all(x.is_integer() and y.is_integer() for x, y in points)


def _on_earth(points: Iterable[Point]) -> bool:
    return all(abs(x) <= 180 and abs(y) <= 90 for x, y in points)


def _coordinate(text: str, node: RawNode) -> float:
    if not re.fullmatch(NUMBER, text) or abs(value := float(text.replace("_", ""))) > 1e18:
        raise InputError(f"{node.where}: {quoted(text)} is no coordinate. Write a plain number, with a decimal point.")
    return value


def _great_circle_km(one: Point, other: Point) -> float:
    (x1, y1), (x2, y2) = map(math.radians, one), map(math.radians, other)
    haversine = math.sin((y2 - y1) / 2) ** 2 + math.cos(y1) * math.cos(y2) * math.sin((x2 - x1) / 2) ** 2
    return 2 * EARTH_RADIUS_KM * math.asin(min(1, math.sqrt(haversine)))
