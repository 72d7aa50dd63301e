"""What a mapping amounts to: the gain (41), and the constraints that it breaks."""

import math
from collections.abc import Iterator, Mapping

import networkx as nx

from chainshift.model.chain import Chain
from chainshift.model.measures.profit import profit
from chainshift.model.paths import packet_path
from chainshift.model.plan import ChainPlan
from chainshift.model.plans.coupled_rates import pooled
from chainshift.model.spelling import significant
from chainshift.planner.shared.paper_plan import Solution
from chainshift.planner.shared.substrate import Substrate, exceeds, no_host
from chainshift.planner.yaghoubpour.usage import Instance, Mapped, Rates, Usage, size

NOT_WORTH_IT = "it does not fit beside the admitted chains, or costs more than it earns"


def solution(substrate: Substrate, chains: Mapping[str, Mapped]) -> Solution:
    """A running chain that is not mapped stays where it is, and is a fault."""
    scenario = substrate.scenario
    rates = service_rates(substrate, chains)
    faults = [] if rates is not None else ["the chains do not fit together"]
    chains, refusals = dict(chains), {}
    for name, chain in scenario.chains.items():
        if name not in chains and chain.placement is None:
            refusals[name] = hopeless(substrate, chain) or NOT_WORTH_IT
        elif name not in chains and chain.placement is not None:
            why = hopeless(substrate, chain) or "it does not fit beside the others"
            faults.append(f'chain "{name}" is running, and {why}')
            instances = (Instance(*at, 0) for at in zip(chain.placement, chain.functions, strict=True))
            chains[name] = Mapped(tuple(instances), packet_path(scenario.topology, chain, chain.placement))
    placements = {name: mapped.placement for name, mapped in chains.items()}
    return Solution(
        placements,
        "profit",
        gain(substrate, chains),
        faults,
        service_rates=None if faults or rates is None else pooled(scenario, placements, rates),
        paths={name: mapped.path for name, mapped in chains.items()},
        instances={name: mapped.numbers for name, mapped in chains.items()},
        refusals=refusals,
    )


def gain(substrate: Substrate, chains: Mapping[str, Mapped]) -> float:
    """(39) to (41)"""
    plans = {name: ChainPlan(each.placement, (), 0.0, each.path, each.numbers) for name, each in chains.items()}
    return profit(substrate.scenario, plans)


def service_rates(substrate: Substrate, chains: Mapping[str, Mapped], around: str | None = None) -> Rates | None:
    """None if a constraint is broken. With `around`, queues are solved only as far as that chain affects them."""
    usage = Usage(substrate, chains)
    if not (usage.fit_licences() and usage.fit_links()):
        return None
    rates: Rates = {}
    for group in _neighbourhoods(chains):
        if around is None or around in group:
            if (found := Usage(substrate, group).service_rates()) is None:
                return None
            rates |= found
    return rates


def hopeless(substrate: Substrate, chain: Chain) -> str | None:
    """Why the chain could not be admitted even to an empty network, where that is plain."""
    least = substrate.delays(chain.source)[chain.destination]
    for function in chain.functions:
        if not (hosts := substrate.hosts(chain, function)):
            return no_host(function)
        fastest = max(substrate.usable(node, 1) / substrate.cost(function, node) for node in hosts)
        rate = size(substrate, function) or fastest
        if exceeds(rate, fastest):
            return f'no server has the capacity for an instance of "{function}"'
        least += 1 / (rate - chain.rate) if rate > chain.rate else math.inf
        if math.isinf(least):
            return f'it brings {chain.rate:g} pps, and an instance of "{function}" serves at most {rate:g}'
    if exceeds(least, chain.max_delay):
        return f"even alone it takes {least * 1e3:.2f} ms, over its bound of {significant(chain.max_delay * 1e3, 4)} ms"
    return None


def _neighbourhoods(chains: Mapping[str, Mapped]) -> Iterator[dict[str, Mapped]]:
    """The chains that share nodes, directly or through one another."""
    names = list(chains)
    sharing = nx.Graph((number, node) for number, name in enumerate(names) for node in chains[name].placement)
    for part in nx.connected_components(sharing):
        yield {names[number]: chains[names[number]] for number in sorted(n for n in part if isinstance(n, int))}
