"""A chain that replays a capture has the capture's rates and packet size, whatever its file says."""

import math
from dataclasses import replace

from chainshift.model.scenario import Scenario
from chainshift.model.spelling import quoted, significant

SAME = 0.02  # a stated rate this near the true one is worth no note


def with_true_rates(scenario: Scenario) -> Scenario:
    replaying = {name: chain for name, chain in scenario.chains.items() if chain.pcap}
    if not replaying:
        return scenario
    from chainshift.model.traffic.capture import read_capture
    from chainshift.model.traffic.draws import replayed_rates, replayed_size

    chains, notes = dict(scenario.chains), list(scenario.topology.notes)
    for name, chain in replaying.items():
        rates = replayed_rates(chain, scenario.run.interval, scenario.interval_count())
        chains[name] = replace(chain, rates=rates, packet_size=replayed_size(chain))
        mean = read_capture(str(chain.pcap)).rate  # which a chain has that states none
        if chain.rates != (mean,) and not all(
            math.isclose(chain.rate_at(interval), rate, rel_tol=SAME) for interval, rate in enumerate(rates)
        ):
            notes.append(
                f"Chain {quoted(name)} replays a capture of {significant(mean, 4)} pps, so its `rate` is not used."
            )
    return replace(scenario, chains=chains, topology=replace(scenario.topology, notes=tuple(notes)))
