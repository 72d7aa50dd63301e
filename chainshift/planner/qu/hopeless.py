"""Why no plan exists, where one chain alone or a plain sum shows it."""

import math
from collections import Counter

from chainshift.model.measures import tail
from chainshift.model.spelling import significant
from chainshift.planner.qu.problem import Demand, Problem
from chainshift.planner.shared.substrate import NO_SERVER


def hopeless(problem: Problem) -> str | None:
    if problem.demands and not any(node.capacity for node in problem.scenario.topology.nodes.values()):
        return NO_SERVER
    reasons = (_hopeless_chain(problem, name, demand) for name, demand in problem.demands.items())
    return next(filter(None, reasons), None) or _too_many_instances(problem) or _too_much_traffic(problem)


def _hopeless_chain(problem: Problem, name: str, demand: Demand) -> str | None:
    links, bound = problem.distances.between(demand.source, demand.destination), demand.bound + demand.margin
    if math.isinf(links):
        return f'chain "{name}" has no path from "{demand.source}" to "{demand.destination}"'
    if problem.fits_alone(demand, problem.limit):
        return None
    limit, delays = f"the load limit of {problem.scenario.planner.max_load:g}", demand.least_delays(problem.limit)
    for hop, function in enumerate(demand.chain.functions):
        if not demand.shares[hop]:
            return f'chain "{name}" can reach no node that may host {function}'
        if math.isinf(demand.shortest[hop]):
            cap = problem.scenario.function(function).max_rate
            return f'chain "{name}" brings {demand.rate:g} pps, and its {function} has a max_rate of {cap:g}'
        if math.isinf(delays[hop]):
            return (
                f'chain "{name}" brings {demand.rate:g} pps, and the best node for its {function} '
                f'("{next(iter(demand.shares[hop]))}") serves {problem.limit / demand.least_share(hop):.0f} at {limit}'
            )
    on_links = f" ({links * 1e3:.2f} ms on links)" if links else ""
    capped = " or its max_rate" * any(wait == least for wait, least in zip(delays, demand.shortest, strict=True))
    at_best = f"even with each function alone on its best node at {limit}{capped}"
    if links + sum(delays) > bound:
        return (
            f'chain "{name}" at {demand.rate:g} pps takes at least {(links + sum(delays)) * 1e3:.2f} ms{on_links}, '
            f"over its bound of {significant(bound * 1e3, 4)} ms, {at_best}"
        )
    return (
        f'chain "{name}" at {demand.rate:g} pps takes at least {max(delays) * 1e3:.2f} ms at one function, {at_best}. '
        f"Aiming at {tail.AIM:.0%} of its max_delay_p99{on_links} leaves each {demand.longest_wait(links) * 1e3:.2f} ms"
    )


def _too_many_instances(problem: Problem) -> str | None:
    counts = Counter(function for demand in problem.demands.values() for function in demand.chain.functions)
    for function, count in counts.items():
        if (most := problem.scenario.function(function).max_instances) is not None and count > most:
            return (
                f"the chains need {count} instances of {function}, over its max_instances of {most}. "
                f"Chains can share one, with functions.{function}.shared"
            )
    return None


def _too_much_traffic(problem: Problem) -> str | None:
    servers = sum(node.capacity > 0 for node in problem.scenario.topology.nodes.values())
    needs = {
        name: sum(demand.least_share(hop) * demand.rate for hop in range(len(demand.shares)))
        for name, demand in problem.demands.items()
    }
    if sum(needs.values()) <= servers * problem.limit:
        return None
    return (
        f"the chains' traffic alone fills {sum(needs.values()):.2f} nodes, and the load limit leaves "
        f'{servers * problem.limit:.2f}; chain "{max(needs, key=needs.__getitem__)}" takes the most'
    )
