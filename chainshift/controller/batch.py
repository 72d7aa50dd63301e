"""Several migrations at once, with the stall of each."""

import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import replace

from chainshift.controller.migration import Procedure
from chainshift.controller.probe import PATIENCE_SECONDS, Probe
from chainshift.controller.waiting import sleep_until
from chainshift.model.migration import Migration


def migrate_all(procedures: Sequence[Procedure], when_ready: Callable[[], None], probe_rate: float) -> list[Migration]:
    """All copy in parallel. They hand over after `when_ready` has returned. A probe rate of 0 measures no stall."""
    with ExitStack() as stack:
        chains = {procedure.chain.name: procedure.chain for procedure in procedures} if probe_rate else {}
        probes = {name: stack.enter_context(Probe(chain, probe_rate)) for name, chain in chains.items()}
        margin_ns = max((probe.margin_ns for probe in probes.values()), default=0)
        time.sleep(margin_ns / 1e9)
        records = _carry_out(procedures, when_ready)
        if not probes:
            return records
        windows = [_window(record) for record in records]
        quiet_ns = time.monotonic_ns() + margin_ns  # where the windows with no migration start
        last_ns = quiet_ns + max(end - start for start, end in windows) + margin_ns
        sleep_until(last_ns)
        for probe in probes.values():
            probe.wait_past(last_ns, PATIENCE_SECONDS)
    return [
        replace(
            record,
            stall_ms=probes[record.chain].stall_ms(start, end),
            quiet_stall_ms=probes[record.chain].stall_ms(quiet_ns, quiet_ns + end - start),
            probe_pps=probe_rate,
        )
        for record, (start, end) in zip(records, windows, strict=True)
    ]


def _carry_out(procedures: Sequence[Procedure], when_ready: Callable[[], None]) -> list[Migration]:
    with ThreadPoolExecutor(max(len(procedures), 1)) as pool:
        try:
            list(pool.map(Procedure.prepare, procedures))
            when_ready()
        except BaseException:
            pool.shutdown()
            for procedure in procedures:
                procedure.abandon()
            raise
        list(pool.map(Procedure.complete, procedures))
    return [procedure.record() for procedure in procedures]


def _window(record: Migration) -> tuple[int, int]:
    return min(start for start, _ in record.phases_ns.values()), max(end for _, end in record.phases_ns.values())
