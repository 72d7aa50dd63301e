"""The sections of a scenario file. Reading, writing and the JSON Schema all follow these classes and the model's."""

from dataclasses import dataclass, field
from typing import Annotated, Any, Literal

from chainshift.model.chain import BUILT_IN_FUNCTIONS, Chain, FunctionType
from chainshift.model.network import Link, Node
from chainshift.model.planner_settings import PlannerSettings
from chainshift.model.run_settings import RunSettings
from chainshift.model.units import PacketRate

FORMAT = 1


@dataclass(frozen=True)
class SomeOf:
    """Marks a mapping that holds any of a class's fields; defaults supply the rest later."""

    shape: type
    without: tuple[str, ...] = ()


NodeFields = Annotated[dict[str, Any], SomeOf(Node)]
LinkFields = Annotated[dict[str, Any], SomeOf(Link)]
ChainFields = Annotated[dict[str, Any], SomeOf(Chain)]


@dataclass(frozen=True)
class Waxman:
    nodes: int
    alpha: float = 0.2  # the larger, the more long links
    beta: float = 0.4  # the larger, the more links
    km: float = 0.0  # the side of the square; above 0, a link's length gives its delay


@dataclass(frozen=True)
class EdgeCore:
    edge: int
    core: int
    uplinks: int = 2  # from each edge node
    core_degree: float = 3.0  # the mean number of core neighbours of a core node


@dataclass(frozen=True)
class FileUnits:
    """The units of the numbers that a topology file leaves bare."""

    delay: str | None = None  # each is a unit, or `ignore`
    jitter: str | None = None
    bandwidth: str | None = None
    capacity: str | None = None
    distance: str | None = None
    loss: str | None = None
    coordinates: Literal["degrees", "km", "pixels"] | None = None
    decimal: Literal["point", "comma"] | None = None


@dataclass(frozen=True)
class TopologySection:
    grid: str | None = None
    ring: int | None = None
    fat_tree: int | None = None
    waxman: Waxman | None = None
    edge_core: EdgeCore | None = None
    file: str | None = None
    name: str | None = None
    seed: int = 1
    units: FileUnits = FileUnits()
    distances: bool = True  # whether a link's length gives its delay
    node_defaults: NodeFields = field(default_factory=dict)
    edge_defaults: NodeFields = field(default_factory=dict)  # for the nodes of tier `edge`
    link_defaults: Annotated[dict[str, Any], SomeOf(Link, without=("between",))] = field(default_factory=dict)
    nodes: dict[str, NodeFields] = field(default_factory=dict)
    links: tuple[LinkFields, ...] = ()
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class RandomChains:
    count: int
    lengths: tuple[int, ...] = (3, 4, 5)  # each chain draws one
    rates: tuple[PacketRate, ...] = ()  # likewise
    functions: tuple[str, ...] = BUILT_IN_FUNCTIONS
    placed: bool = True
    seed: int = 1


@dataclass(frozen=True)
class RateFile:
    file: str
    unit: str = "pps"  # of the columns that state none
    decimal: Literal["point", "comma"] | None = None
    ignore: tuple[str, ...] = ()  # columns that are no chain's


@dataclass(frozen=True)
class ScenarioFile:
    format: int = FORMAT
    topology: TopologySection = field(default_factory=TopologySection)
    functions: dict[str, FunctionType] = field(default_factory=dict)
    chain_defaults: ChainFields = field(default_factory=dict)
    random_chains: RandomChains | None = None
    chains: dict[str, ChainFields] = field(default_factory=dict)
    rates: RateFile | None = None
    planner: PlannerSettings = field(default_factory=PlannerSettings)
    run: RunSettings = field(default_factory=RunSettings)
