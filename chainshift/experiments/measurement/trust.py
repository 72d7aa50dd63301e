"""The signs that the machine, and not the scenario, has shaped a run's figures."""

import math
from collections import Counter, defaultdict
from collections.abc import Mapping

import numpy as np

from chainshift.emulation.machine.watcher import processor_ticks
from chainshift.experiments.loop.planning import MOST_FLOOR
from chainshift.experiments.loop.progress import Progress
from chainshift.experiments.measurement.processor_demand import cores, easy_slowdown
from chainshift.model.spelling import quoted, significant
from chainshift.model.warnings import drop_warnings
from chainshift.results.run.recorder import Recorder

NOTICEABLE = 0.05  # of a delay, a bound or an interval
LEAST_LAG_SECONDS = 0.002  # in real time; an ordinary kernel is sometimes this late
LATE_SHARE = 0.05  # of an interval's packets
LAG_SHARE = 0.01  # of the bound, on average; the bursts that catch up raise the mean delay by more
LEAST_PACKETS = 20  # the mean of fewer shows nothing
SATURATED = 0.9
LEAST_TICKS = 100  # the kernel counts processor time in hundredths of a second


class Trust:
    def __init__(self, recorder: Recorder, progress: Progress) -> None:
        self._scenario, self._recorder, self._progress = recorder.scenario, recorder, progress
        self.by_daemons: bool | None = None  # whether the switches' daemons forward
        self._slowdown = self._scenario.run.slowdown
        self._sent: Counter[int] = Counter()
        self._late: Counter[int] = Counter()
        self._lag_bounds: dict[int, float] = defaultdict(float)  # the late packets' lags, over their bounds
        self._ticks: dict[int, np.ndarray] = defaultdict(lambda: np.zeros(3))  # busy, stolen, and in all
        self._last_ticks = _ticks()

    def note_lags(self, chain: str, interval: int, lags_ns: np.ndarray) -> None:
        """How far behind their schedule some packets left, in scenario time."""
        bound = self._scenario.chains[chain].max_delay
        late_ns = lags_ns[lags_ns > max(LEAST_LAG_SECONDS / self._slowdown, NOTICEABLE * bound) * 1e9]
        self._sent[interval] += len(lags_ns)
        self._late[interval] += len(late_ns)
        self._lag_bounds[interval] += float(late_ns.sum()) / 1e9 / bound

    def note_processors(self, interval: int) -> None:
        before, self._last_ticks = self._last_ticks, _ticks()
        self._ticks[interval] += self._last_ticks - before

    def check_floors(self) -> None:
        floors, chains = self._scenario.run.floor, self._scenario.chains
        name = max(floors, key=lambda name: floors[name] / chains[name].max_delay)
        if (share := floors[name] / chains[name].max_delay) > MOST_FLOOR:
            message = (
                f"The testbed's floor of {significant(floors[name] * 1e3, 2)} ms is {share:.0%} of the delay bound of "
                f"{quoted(name)}, and plans allow for no more than {MOST_FLOOR:.0%}."
            )
            self._doubt("floor-too-high", message, factor=2 * share / MOST_FLOOR)

    def check_punctual(self, interval: int, late_ns: float) -> None:
        """`late_ns` after the interval's start, its plan was in force and its moves were made."""
        if late_ns > 2 * NOTICEABLE * self._scenario.run.interval * 1e9:
            late = significant(late_ns / 1e9, 2)
            message = f"The plan of interval {interval} took effect {late} s after the interval began."
            self._doubt("plan-applied-late", message, interval)

    def check_interval(self, interval: int) -> None:
        late, sent = self._late[interval], self._sent[interval]
        if late > LEAST_PACKETS and (late > LATE_SHARE * sent or self._lag_bounds[interval] > LAG_SHARE * sent):
            message = f"The generator fell behind: {late / sent:.1%} of the packets of interval {interval} left late."
            self._doubt("generator-behind", message, interval)
        busy, stolen, ticks = self._ticks[interval]
        if ticks >= LEAST_TICKS and busy > SATURATED * ticks:
            message = (
                f"The host was saturated: its {cores()} cores were {busy / ticks:.0%} busy in interval {interval}."
            )
            self._doubt("host-saturated", message, interval)
        if ticks >= LEAST_TICKS and stolen > NOTICEABLE * ticks:
            message = f"The hypervisor withheld {stolen / ticks:.0%} of this machine's time in interval {interval}."
            self._recorder.warn("time-stolen", message, interval, affects_trust=False)

    def check_overhead(self, chain: str, interval: int, overhead_ms: float) -> None:
        figures = self._recorder.tallies[chain].intervals[interval].figures()
        floor_ms = self._scenario.run.floor[chain] * 1e3
        most_ms = floor_ms + max(floor_ms, NOTICEABLE * (figures["delay_ms"]["mean"] or 0))
        if figures["received"] >= LEAST_PACKETS and overhead_ms > most_ms:
            message = (
                f"The testbed added {significant(overhead_ms, 3)} ms to the mean delay of {quoted(chain)} "
                f"in interval {interval}, where its floor is {significant(floor_ms, 2)} ms."
            )
            self._doubt("overhead", message, interval)

    def check_drops(self, drops: Mapping[str, int]) -> None:
        """By cause, of all chains and links."""
        for found in drop_warnings(drops, self._scenario):
            self._doubt(found["kind"], found["message"])
        if count := drops.get("cut-short", 0):
            message = f"{count:,} packets were still queued when the run ended. They count as lost, and have no delay."
            self._recorder.warn("cut-short", message)

    def _doubt(self, kind: str, message: str, interval: int | None = None, factor: float = 2) -> None:
        recorder = self._recorder
        least = recorder.suggested_slowdown or easy_slowdown(self._scenario, self.by_daemons)
        recorder.suggested_slowdown = max(least, math.ceil(factor * self._slowdown))
        if recorder.warn(kind, message, interval):
            self._progress.event(f"{message} Try --slowdown {recorder.suggested_slowdown:g}.")


def _ticks() -> np.ndarray:
    busy, stolen, _, ticks = processor_ticks()
    return np.array([busy, stolen, ticks])
