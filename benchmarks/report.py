"""The size of report.html, and the time and memory that it takes, for a million packets and for ten million."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

LIMIT_MB = 10
WIDE = """
topology: {grid: 16x16, node_defaults: {capacity: 1000 pps}}
random_chains: {count: 60}
chain_defaults: {max_delay: 30 ms, rate: [100 pps, 200 pps, 300 pps, 150 pps, 100 pps]}
planner: {time_limit: 2 s}
run: {interval: 20 s}
"""
NARROW = """
topology: {grid: 3x3, node_defaults: {capacity: 1000 pps}}
chain_defaults: {functions: [firewall], placement: [n4], max_delay: 20 ms}
chains:
  video: {from: n3, to: n5, rate: [400 pps, 800 pps]}
  voice: {from: n1, to: n7, rate: 400 pps}
run: {interval: %d s}
"""
BRIEF = """
topology: {grid: 8x8, node_defaults: {capacity: 2000 pps}}
random_chains: {count: 48, lengths: [1]}
chain_defaults: {max_delay: 30 ms, rate: 105 pps}
planner: {name: none}
run: {interval: 1 s, intervals: 200}
"""
CASES = {
    "2 chains": NARROW % 501,
    "60 chains on 256 nodes": WIDE,
    "48 chains in 200 intervals": BRIEF,
    "2 chains, long": NARROW % 5005,
}


def chainshift(*arguments: object) -> tuple[float, float]:
    """The seconds and the peak megabytes that a command takes."""
    start = time.perf_counter()
    command = [sys.executable, "-m", "chainshift", *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True) as process:
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(output)
    return time.perf_counter() - start, usage.ru_maxrss / 1e3


def main() -> None:
    sizes = []
    for name, text in CASES.items():
        with tempfile.TemporaryDirectory() as folder:
            scenario, out = Path(folder, "scenario.yaml"), Path(folder, "out")
            scenario.write_text(text)
            chainshift("simulate", scenario, "--out", out)
            seconds, memory = chainshift("report", out)
            with (out / "packets.csv").open("rb") as file:
                packets = sum(1 for _ in file) - 1
            sizes.append((out / "report.html").stat().st_size / 1e6)
        print(f"{name}: {packets:,} packets, page {sizes[-1]:.2f} MB, {seconds:.1f} s, {memory:.0f} MB of memory")
    if max(sizes) >= LIMIT_MB:
        sys.exit(f"a page is over {LIMIT_MB} MB")


if __name__ == "__main__":
    main()
