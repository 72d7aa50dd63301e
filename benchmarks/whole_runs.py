"""Scenarios run to their end: sudo .venv/bin/python -m benchmarks.whole_runs SCENARIO SLOWDOWN [SCENARIO SLOWDOWN...]

Each must finish every migration, lose no packet, and raise no doubt about its figures.
"""

import statistics
import sys
import time
from pathlib import Path

import chainshift


def measure(path: str, slowdown: str) -> bool:
    started = time.monotonic()
    summary = chainshift.run(chainshift.load(path, [f"run.slowdown={slowdown}"])).summary
    chains, moves, floors = summary["chains"].values(), summary["migrations"], summary["floor_ms"].values()
    faults = sum(chain[key] for chain in chains for key in ("lost", "reordered", "duplicated"))
    downtimes = [move["downtime_ms"] for move in moves if move["outcome"] == "done"]
    parts = [part for interval in summary["intervals"] for part in interval["chains"].values()]
    ratio = statistics.mean(part["delay_ms"]["mean"] / part["predicted_ms"] for part in parts if part["predicted_ms"])
    print(
        f"| {Path(path).stem} | {slowdown} | {time.monotonic() - started:.0f} s | {sum(c['sent'] for c in chains):,} "
        f"| {faults} | {len(downtimes)} of {len(moves)} | {max(downtimes, default=0):.2f} ms "
        f"| {min(floors):.2f} to {max(floors):.2f} ms | {ratio:.3f} |",
        *(warning["message"] for warning in summary["warnings"]),
        flush=True,
    )
    return not faults and len(downtimes) == len(moves) and summary["trusted"]


if __name__ == "__main__":
    if len(sys.argv) < 3 or len(sys.argv) % 2 == 0:
        raise SystemExit(__doc__)
    print(
        "| scenario | slowdown | time | packets | lost, reordered or duplicated | migrations done | longest downtime "
        "| floor | measured over predicted delay |\n" + "|---" * 9 + "|"
    )
    met = [measure(*case) for case in zip(sys.argv[1::2], sys.argv[2::2], strict=True)]
    raise SystemExit(not all(met))
