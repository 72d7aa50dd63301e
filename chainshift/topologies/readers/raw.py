"""A file's nodes and links as text, in the one form that every format's parser gives."""

from dataclasses import dataclass, field
from typing import Literal

Attributes = dict[str, str]


@dataclass(frozen=True)
class RawNode:
    where: str  # FILE:LINE, for errors
    id: str
    attributes: Attributes


@dataclass(frozen=True)
class RawLink:
    where: str
    source: str
    target: str
    attributes: Attributes
    directed: bool = False


@dataclass
class RawGraph:
    name: str
    nodes: list[RawNode] = field(default_factory=list)
    links: list[RawLink] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    xy: Literal["degrees", "pixels", "guess"] = "pixels"  # what the format says of coordinates called x and y
    states_direction: bool = True  # if not, a file may list each link once for each direction
    bandwidth_is_optional: bool = False  # the format gives it no unit, so the lack of one is not the user's mistake
