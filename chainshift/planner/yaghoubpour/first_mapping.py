"""A greedy mapping, which the paper does not have. The solver has to beat it, and it stands where the solver fails."""

from collections import Counter
from collections.abc import Callable, Iterator
from itertools import product
from typing import Any

from chainshift.model.paths import packet_path
from chainshift.model.profit import revenue
from chainshift.planner.substrate import Hop, Substrate
from chainshift.planner.yaghoubpour.solution import gain, hopeless, service_rates
from chainshift.planner.yaghoubpour.usage import Instance, Mapped, Usage, pool_of, size


def first_mapping(substrate: Substrate) -> dict[str, Mapped]:
    """The running chains, then the others by revenue, less those that turn out to cost more than they earn."""
    scenario = substrate.scenario
    running = [name for name, chain in scenario.chains.items() if chain.placement is not None]
    new = sorted((name for name in scenario.chains if name not in running), key=lambda name: -revenue(scenario, name))
    greedy = _Greedy(substrate)
    for name in running + new:
        if not hopeless(substrate, scenario.chains[name]):
            greedy.admit(name)
    chains = greedy.chains
    for name in reversed(new):
        without = {other: mapped for other, mapped in chains.items() if other != name}
        if gain(substrate, without) > gain(substrate, chains):
            chains = without
    only_running = {name: chains[name] for name in running if name in chains}
    return max(chains, only_running, key=lambda mapping: gain(substrate, mapping))


class _Greedy:
    def __init__(self, substrate: Substrate) -> None:
        self.substrate, self.scenario = substrate, substrate.scenario
        self.chains: dict[str, Mapped] = {}
        self.in_use = {node for chain in self.scenario.chains.values() for node in chain.placement or ()}

    def admit(self, name: str) -> None:
        """Try the cheapest instances and then the emptiest nodes, first packed tight and then with room to queue."""
        for order, roomy in product((self._cheapest, self._emptiest), (False, True)):
            mapped = self._map(name, order, roomy)
            if mapped and service_rates(self.substrate, self.chains | {name: mapped}, around=name) is not None:
                self.chains[name] = mapped
                return

    def _map(self, name: str, order: Callable[[Usage, Hop, str, Instance], Any], roomy: bool) -> Mapped | None:
        chain = self.scenario.chains[name]
        chosen: tuple[Instance, ...] = ()
        for position in range(len(chain.functions)):
            usage, hop = Usage(self.substrate, self.chains | {name: Mapped(chosen, ())}), (name, position)
            before = chosen[-1].node if chosen else chain.source
            keys = {instance: order(usage, hop, before, instance) for instance in self._instances(usage, hop)}
            fitting = (each for each in sorted(keys, key=keys.__getitem__) if self._fits(usage, hop, each, roomy))
            if (instance := next(fitting, None)) is None:
                return None
            chosen += (instance,)
        return Mapped(chosen, packet_path(self.scenario.topology, chain, [instance.node for instance in chosen]))

    def _instances(self, usage: Usage, hop: Hop) -> Iterator[Instance]:
        """Those that run, and a new one on each node while there are licences."""
        function = self.substrate.function(hop)
        running = Counter(instance.node for instance in usage.hops if instance.function == function)
        most = self.scenario.function(function).max_instances
        for node in self.substrate.hosts(self.scenario.chains[hop[0]], function):
            another = (most is None or running.total() < most) and (size(self.substrate, function) or not running[node])
            yield from (Instance(node, function, number) for number in range(running[node] + bool(another)))

    def _cheapest(self, usage: Usage, hop: Hop, before: str, instance: Instance) -> Any:
        chain = self.scenario.chains[hop[0]]
        licence = 0.0 if instance in usage.hops else self.scenario.function(instance.function).licence_fee
        links = self.substrate.distances(before)[instance.node] if hop[1] else 0
        moves = chain.placement is not None and chain.placement[hop[1]] != instance.node
        fees = licence + self.scenario.planner.papers.link_fee * chain.rate * links
        return moves, fees, instance.node in self.in_use, self._detour(hop, before, instance.node)

    def _emptiest(self, usage: Usage, hop: Hop, before: str, instance: Instance) -> Any:
        node = instance.node
        return (
            usage.traffic(usage.on_node.get(node, [])),
            -self.substrate.nodes[node].capacity,
            self._detour(hop, before, node),
        )

    def _detour(self, hop: Hop, before: str, node: str) -> tuple[float, int]:
        ends = before, self.scenario.chains[hop[0]].destination
        delay = sum(self.substrate.delays(end)[node] for end in ends)
        return round(delay, 12), sum(self.substrate.distances(end)[node] for end in ends)

    def _fits(self, usage: Usage, hop: Hop, instance: Instance, roomy: bool) -> bool:
        """Whether the node could take the hop: with stable queues, or if `roomy` with even parts of their bounds."""
        substrate, node = self.substrate, instance.node
        hops = {each: list(usage.hops[each]) for each in usage.instances.get(node, [])}
        hops.setdefault(instance, []).append(hop)
        residents = [hop for served in hops.values() for hop in served]
        taken = 0.0
        for each, served in hops.items():
            spares = [self._even_spare(name) if roomy else 0.0 for name, _ in served]
            one_queue = substrate.as_printed and pool_of(substrate, each) == each
            needed = usage.traffic(served) + (max(spares) if one_queue else sum(spares))
            if (rate := size(substrate, each.function)) and needed >= rate:
                return False
            taken += substrate.cost(each.function, node) * (rate or needed)
        hypervisor = substrate.nodes[node].hypervisor_rate
        return (
            taken <= substrate.usable(node, len(residents))
            and substrate.holds(node, [each.function for each in hops])
            and (hypervisor is None or usage.traffic(residents) + roomy * self._even_spare(hop[0]) < hypervisor)
        )

    def _even_spare(self, name: str) -> float:
        chain = self.scenario.chains[name]
        return len(chain.functions) / (chain.max_delay - self.substrate.delays(chain.source)[chain.destination])
