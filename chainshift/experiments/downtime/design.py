"""What `downtime` is asked to measure. All of it is checked before the testbed starts."""

import json
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import cast, get_args

import networkx as nx

from chainshift.model.distances import Distances
from chainshift.model.errors import InputError
from chainshift.model.plans.runnable import check_placements
from chainshift.model.scenario import Scenario
from chainshift.model.settings.run import MigrationMode
from chainshift.model.spelling import quoted, suggestion
from chainshift.model.traffic.draws import MAX_FLOWS
from chainshift.planner import registry
from chainshift.scenario.loading import load
from chainshift.vnfs.catalog import file_of

FULL_SPEED = 1e12  # bits a second; with no rate set, stop-and-copy would be paced to take `max_downtime`
MOST_MOVES = 10_000
STAND_IN = "stand-in-for-downtime"


@dataclass(frozen=True)
class Design:
    scenario: Scenario  # with only the chain that is measured, placed
    hop: int
    target: str
    flows: tuple[int, ...]  # rising
    modes: tuple[MigrationMode, ...]
    moves: int  # of each mode at each size
    notes: tuple[str, ...]

    @property
    def chain(self) -> str:
        return next(iter(self.scenario.chains))

    @property
    def function(self) -> str:
        return self.scenario.chains[self.chain].functions[self.hop]


def design_of(
    source: Path,
    settings: Sequence[str],
    function: str | None,
    chain: str | None,
    to: str | None,
    flows: str,
    modes: str,
    moves: int,
) -> Design:
    sizes, chosen = _flows(flows), _modes(modes)
    if not 1 <= moves <= MOST_MOVES:
        raise InputError(f"--moves {moves}: give from 1 to {MOST_MOVES:,}.")
    for key, option in (("flows", "--flows"), ("run.migration", "--modes")):
        if any(re.match(rf"(.*\.)?{key}\s*=", setting) for setting in settings):
            raise InputError(f"--set: use {option} to set {key} here.")
    scenario, notes = load(source, settings), []
    name, hop = _place(scenario, function, chain)
    if function not in (None, old := scenario.chains[name].functions[hop]):
        scenario = _with_function(source, settings, name, cast(str, function))
        notes.append(f"{scenario.chains[name].functions[hop]} takes the place of {old}.")
    alone = _alone(scenario, name, sizes[0], keep_service=any(re.match(r"run\.service\s*=", one) for one in settings))
    target = _target(alone, name, hop, to)
    notes += _departures(scenario, alone, name)
    return Design(alone, hop, target, sizes, chosen, moves, tuple(notes))


def _flows(text: str) -> tuple[int, ...]:
    items = [item.strip() for item in text.split(",")]
    if not all(re.fullmatch("[1-9][0-9]{0,6}", item) and int(item) <= MAX_FLOWS for item in items):
        raise InputError(f"--flows {text}: give counts from 1 to {MAX_FLOWS}, as in 100,10000. A comma separates them.")
    return tuple(sorted(set(map(int, items))))


def _modes(text: str) -> tuple[MigrationMode, ...]:
    items, known = [item.strip().lower() for item in text.split(",")], get_args(MigrationMode)
    for item in items:
        if item not in known:
            raise InputError(f"--modes: no mode {quoted(item)}. {suggestion(item, known)}")
    return tuple(mode for mode in known if mode in items)


def _place(scenario: Scenario, function: str | None, chain: str | None) -> tuple[str, int]:
    """The first hop that has the function; else the first chain's first."""
    if chain is not None and chain not in scenario.chains:
        raise InputError(f"--chain: no chain {quoted(chain)}. {suggestion(chain, scenario.chains)}")
    names = list(scenario.chains) if chain is None else [chain]
    hops = ((name, hop) for name in names for hop, one in enumerate(scenario.chains[name].functions) if one == function)
    return next(hops, (names[0], 0))


def _with_function(source: Path, settings: Sequence[str], chain: str, function: str) -> Scenario:
    """A chain that the file does not spell out, such as a random one, has no key to set. So a stand-in is loaded."""
    scenario, added = load(source, settings), []
    name = function
    if file := file_of(function):
        name = re.sub(r"\W", "-", file[1].lower() or file[0].stem)
        added.append(f"functions.{name}.code={json.dumps(function, ensure_ascii=False)}")
    old = scenario.chains[chain]
    stand_in = {"from": old.source, "to": old.destination, "functions": [name], "rate": "1 pps", "max_delay": "1 s"}
    added.append(f"chains.{STAND_IN}={json.dumps(stand_in, ensure_ascii=False)}")
    try:
        functions = load(source, [*settings, *added]).functions
    except InputError as error:
        cause = re.sub(rf"^(--set .*?: )?(chains\.{STAND_IN}|functions)\S*: ", "", str(error))
        raise InputError(f"--function {function}: {cause}") from None
    new = replace(old, functions=(name, *old.functions[1:]), states=None)
    return replace(scenario, functions=functions, chains=scenario.chains | {chain: new})


def _alone(scenario: Scenario, name: str, flows: int, keep_service: bool) -> Scenario:
    chain, run = scenario.chains[name], scenario.run
    rate = next(filter(None, chain.rates), 0)
    if not rate:
        raise InputError(f"chain {quoted(name)} has no traffic, by which to see a loss. Give it a `rate`.")
    chain = replace(
        chain, rates=(rate,), arrivals="constant", pcap=None, flows=flows, arrives=0, leaves=None, path=None
    )
    service = run.service if keep_service else "native"
    run = replace(run, service=service, transfer_rate=run.transfer_rate or FULL_SPEED, floor={})
    alone = replace(scenario, chains={name: chain}, run=run, events=())
    plan = registry.plan(alone, "none")
    if name not in plan.chains:
        raise InputError(f"chain {quoted(name)} cannot be placed: {plan.reason}")
    return replace(alone, chains={name: replace(chain, placement=plan.chains[name].placement)})


def _target(scenario: Scenario, name: str, hop: int, to: str | None) -> str:
    """By default the nearest node that may host the function."""
    placement, topology = list(scenario.chains[name].placement or ()), scenario.topology
    home, function = placement[hop], scenario.chains[name].functions[hop]

    def checked(node: str) -> str:
        check_placements(scenario, {name: [*placement[:hop], node, *placement[hop + 1 :]]}, subject="--to")
        return node

    if to == home:
        raise InputError(f"--to {to}: {quoted(function)} starts there. Name another node.")
    if to is not None:
        return checked(to)
    distances, hops = Distances(topology), nx.single_source_shortest_path_length(topology.graph, home)
    for node in sorted(hops, key=lambda node: (distances.along([home, node]), hops[node]))[1:]:
        with suppress(InputError):
            return checked(node)
    raise InputError(
        f"{quoted(function)} has nowhere to go: no node but {quoted(home)} has a `capacity` and may host it."
    )


def _departures(scenario: Scenario, alone: Scenario, name: str) -> list[str]:
    left_out = ["other chains"] * (len(scenario.chains) > 1) + ["events"] * bool(scenario.events)
    left_out += ["the chain's path"] * bool(scenario.chains[name].path)
    notes = [f"Left out of the scenario: {', '.join(left_out)}."] * bool(left_out)
    if alone.run.service != scenario.run.service:
        notes.append(
            "Functions go as fast as they can, so that no queue hides the stall. "
            f"--set run.service={scenario.run.service} keeps the queues."
        )
    if (slowdown := scenario.run.slowdown) != 1:
        notes.append(
            f"Slowdown {slowdown:g}: downtime and stall are in real time, so any link delay or set transfer time in "
            f"them is {slowdown:g} times the scenario's."
        )
    return notes + ["Stop-and-copy sends as fast as it can; run.transfer_rate would slow it."] * (
        not scenario.run.transfer_rate
    )
