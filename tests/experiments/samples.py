"""What the tests of reports, sweeps and reproductions share."""

import csv
import subprocess
import sys

import yaml

from chainshift.model.deadlines import scaled

COMMAND = [sys.executable, "-m", "chainshift"]


def crowded(video="video", voice="voice", shared="n4"):
    """Two chains share a node, which cannot carry both in the second interval."""
    names = [shared if index == 4 else f"n{index}" for index in range(9)]
    pairs = [(a, b) for a in range(9) for b in (a + 1, a + 3) if b < 9 and (b - a == 3 or b % 3)]
    chain = {"functions": ["firewall"], "placement": [shared], "max_delay": "20 ms"}
    return {
        "topology": {
            "node_defaults": {"capacity": "1000 pps"},
            "nodes": {name: {} for name in names},
            "links": [{"between": [names[a], names[b]]} for a, b in pairs],
        },
        "chains": {
            video: {"from": "n3", "to": "n5", "rate": ["200 pps", "800 pps"], **chain},
            voice: {"from": "n1", "to": "n7", "rate": "400 pps", **chain},
        },
        "run": {"interval": "2 s", "service": "constant"},
    }


def scenario_file(folder, data=None):
    path = folder / "crowded.yaml"
    path.write_text(yaml.safe_dump(data or crowded(), sort_keys=False))
    return str(path)


def chainshift(folder, *arguments):
    command = [*COMMAND, *map(str, arguments)]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=scaled(240))


def csv_rows(folder):
    with open(folder / "results.csv", newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))
