"""The moves of a `Design`, on one testbed."""

import time
from collections.abc import Callable

from chainshift.emulation.traffic.streams import Traffic
from chainshift.experiments.downtime.design import Design
from chainshift.experiments.loop.progress import Progress
from chainshift.model.deadlines import scaled
from chainshift.model.errors import TestbedError
from chainshift.model.settings.run import MigrationMode
from chainshift.model.warnings import WarningEntry
from chainshift.planner import registry
from chainshift.results import versions
from chainshift.results.content import count, show, show_versions
from chainshift.results.downtime import DowntimeRecord, MeasuredMove
from chainshift.results.run.stalls import queueing_ms, threshold_ms
from chainshift.testbed import Testbed

FRESH_SECONDS = 15  # then the flows get a packet again, before a function forgets them; Linux does after 30 s
EXPECTED = ("state-differs", "data-plane-saturated")  # no planner is involved, and a copy may take all the processor
SLOWER = 10  # times, to suggest; unlike a run, this takes little longer for a slowdown
OVERDUE_SECONDS = scaled(0.5)  # after which a packet counts as lost


def measure(design: Design, record: DowntimeRecord, progress: Progress, save: Callable[[], None]) -> None:
    """Adds each move to `record` as it ends."""
    progress.step(f"Starting {len(design.scenario.topology.nodes)} switches and the chain's containers")
    with Testbed(design.scenario, prefill=False) as bed, bed.traffic() as traffic:
        mover, doubts = _Mover(design, bed, traffic, record), _Doubts(bed, record, progress)
        modes, total = list(design.modes), len(design.flows) * len(design.modes) * design.moves
        for flows in design.flows:
            for mode in list(modes):
                progress.step(f"{count(flows, 'flow')}, {mode}")
                for _ in range(design.moves):
                    move = mover.move(flows, mode)
                    doubts.update()
                    if move.mode != mode:
                        record.warn(f"{design.function} has no {mode} move: {move.reason}.")
                        if move.mode in modes:  # it is measured under its own name
                            modes.remove(mode)
                            total -= len(design.flows) * design.moves
                            break
                    record.moves.append(move)
                    progress.advance(len(record.moves) / total)
                save()
        progress.step("Taking the testbed down")


class _Doubts:
    """Keeps the testbed's warnings in the record, so that the moves before a Ctrl-C or an error have theirs too."""

    def __init__(self, bed: Testbed, record: DowntimeRecord, progress: Progress) -> None:
        self._bed, self._record, self._progress = bed, record, progress
        self._latest: list[WarningEntry] = []

    def update(self) -> None:
        record, earlier = self._record, {each["kind"]: each["message"] for each in self._latest}
        self._latest = [each for each in self._bed.warnings() if each["kind"] not in EXPECTED]
        totals = [message for kind, message in earlier.items() if kind != "flows-dropped"]  # each size keeps that one
        record.warnings = [message for message in record.warnings if message not in totals]
        for doubt in self._latest:
            record.warn(doubt["message"])
            record.trusted &= not doubt["affects_trust"]
            if doubt["kind"] == "host-drops" and "host-drops" not in earlier:
                self._progress.event(f"{doubt['message']} Try --slowdown {SLOWER * self._bed.scenario.run.slowdown:g}.")


class _Mover:
    def __init__(self, design: Design, bed: Testbed, traffic: Traffic, record: DowntimeRecord) -> None:
        self._design, self._bed, self._traffic, self._record = design, bed, traffic, record
        scenario, name = design.scenario, design.chain
        self._chain, run = scenario.chains[name], scenario.run
        self._rate, self._home = self._chain.rate / run.slowdown, bed.placement(name)[design.hop]
        self._filled, self._filled_at = 0, 0.0
        self._queueing_ms = 0.0
        if run.service != "native":
            rates = registry.plan(scenario, "none").chains[name].service_rates
            self._queueing_ms = min(queueing_ms(self._chain.rate, rates, run.slowdown), 1e9)  # JSON has no infinity
        record.setting = {
            "move": f"hop {design.hop} of {name}, between {self._home} and {design.target}",
            "traffic": f"{show(self._rate)} pps of {self._chain.packet_size:g} bytes, evenly spaced",
            "service": run.service,
            "datapath": bed.datapath,
            "link emulation": bed.link_emulation,
            "versions": show_versions(versions("mininet", "os-ken", "scapy")),
        }

    def move(self, flows: int, mode: MigrationMode) -> MeasuredMove:
        name, hop = self._design.chain, self._design.hop
        self._fill(flows)
        to = self._design.target if self._bed.placement(name)[hop] == self._home else self._home
        stream = self._traffic.start(name, self._rate, flows=flows, size=round(self._chain.packet_size))
        try:
            move = self._bed.migrate(name, hop, to, mode)
            stall_ms, quiet_ms = move.stall_ms, move.quiet_stall_ms  # the quiet window needs the traffic too
            self._bed.settle()
            stream.stop()
            packets = stream.finish(quiet=OVERDUE_SECONDS)
        finally:
            stream.close()
        if move.outcome == "failed":
            raise TestbedError(f"a {mode} move with {count(flows, 'flow')} failed: {move.reason}")
        if move.outcome != "done":
            self._record.warn(f"A move was rolled back, and is in no median: {move.reason}")
        if move.mode == "stateless":
            self._filled = 0
        instants = [instant for span in move.phases_ns.values() for instant in span]
        return MeasuredMove(
            mode=move.mode,
            flows=flows,
            state_entries=move.state_entries,
            state_bytes=move.state_bytes,
            downtime_ms=move.downtime_ms,
            stall_ms=stall_ms,
            lost=packets.lost,
            quiet_stall_ms=quiet_ms,
            stall_threshold_ms=None if quiet_ms is None else threshold_ms(quiet_ms, self._queueing_ms),
            sent=len(packets),
            reordered=int(packets.reordered.sum()),
            duplicated=len(packets.duplicates),
            flows_broken=move.flows_broken,
            migration_ms=(max(instants) - min(instants)) / 1e6,
            source=move.source,
            target=to,
            outcome=move.outcome,
            reason=move.reason,
            start=move.start,
        )

    def _fill(self, flows: int) -> None:
        if flows == self._filled and time.monotonic() < self._filled_at + FRESH_SECONDS:
            return
        self._bed.prefill(self._design.chain, flows)
        self._filled, self._filled_at = flows, time.monotonic()
