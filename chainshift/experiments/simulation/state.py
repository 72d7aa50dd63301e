"""The state that a function holds, found by running the function itself on a sample of its traffic."""

import struct
from dataclasses import dataclass
from socket import inet_aton

from chainshift.model.scenario import Scenario
from chainshift.vnfs import catalog
from chainshift.vnfs.function import Function
from chainshift.vnfs.packet import UDP, Packet
from chainshift.vnfs.table import TableFull

SAMPLE_FLOWS = 200  # beyond these, each table grows as it did over the second half of them
_HEADERS = struct.Struct("!BxHxxHBBxx4s4sHHHxx")  # IP and UDP


@dataclass(frozen=True)
class State:
    entries: int | None  # None for an image, which cannot be looked into
    size_bytes: int
    flows: int | None  # that a stateless move breaks
    drop_cause: str | None = None  # if the function would not pass all of this traffic


def state_after(scenario: Scenario, chain: str, hop: int, flows: int) -> State:
    spec = scenario.chains[chain]
    kind = scenario.function(spec.functions[hop])
    if kind.image:
        return State(None, round(spec.states[hop] if spec.states else kind.state), None)
    function = catalog.resolve(kind.code or spec.functions[hop])(**kind.options)
    sample, size = min(flows, SAMPLE_FLOWS), round(spec.packet_size)
    cause = _feed(function, range(sample // 2), size)
    halfway = [len(table) for table in function.tables.values()]
    cause = _feed(function, range(sample // 2, sample), size) or cause
    entries = size_bytes = broken = 0
    for table, before in zip(function.tables.values(), halfway, strict=True):
        wanted = len(table) + (len(table) - before) * (flows - sample) * 2 // SAMPLE_FLOWS
        held = min(wanted, table.limit)
        entries += held
        size_bytes += table.size_bytes * held // max(len(table), 1)
        broken = max(broken, held * table.expires)
        cause = cause or ("table-full" if wanted > held else None)
    return State(entries, size_bytes, broken, cause)


def _feed(function: Function, flows: range, size: int) -> str | None:
    ends, cause = (inet_aton(function.site.source), inet_aton(function.site.sink)), None
    for flow in flows:
        headers = _HEADERS.pack(0x45, size, 0x4000, 64, UDP, *ends, 10_000 + flow, 20_000, size - 20)
        try:
            cause = function.handle(Packet(bytearray(headers.ljust(size, b"\0")), time_ns=1000 * (flow + 1))) or cause
        except TableFull:
            cause = "table-full"
    return cause
