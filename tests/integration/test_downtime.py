import csv
import subprocess
import sys
from pathlib import Path

import pytest

import chainshift
from chainshift.experiments.downtime.design import design_of
from chainshift.experiments.loop.progress import Progress
from chainshift.model.deadlines import scaled
from chainshift.results.downtime import read_downtime
from chainshift.sweeps.downtime import measure_downtime
from tests.experiments import samples

EXAMPLES = Path(__file__).parents[2] / "examples"


def measured(folder, *arguments):
    done = samples.chainshift(folder, "downtime", *arguments, "--slowdown", scaled(1), "--out", "out")
    assert done.returncode == 0, done.stderr
    assert (folder / "out" / "downtime.pdf").read_bytes().startswith(b"%PDF")
    with open(folder / "out" / "moves.csv", newline="") as file:
        return done.stdout, list(csv.DictReader(file))


def test_a_users_function_moves_in_each_mode_with_all_its_state(tmp_path, testbed):  # the fixture skips, if it must
    slow = ["--set", "run.transfer_rate=2 Mbit/s", "--set", "chains.main.rate=100 pps"]
    printed, rows = measured(
        tmp_path, "--function", EXAMPLES / "function.py", "--flows", "10,2000", "--moves", 1, *slow
    )
    assert [(row["mode"], row["state_entries"], row["lost"]) for row in rows] == [
        (mode, flows, "0") for flows in ("10", "2000") for mode in ("live", "stop-and-copy", "stateless")
    ]
    halted = rows[4]
    copy_ms = int(halted["state_bytes"]) * 8 / 2e3
    assert float(halted["downtime_ms"]) >= copy_ms > 200 and halted["stall_ms"] and rows[5]["flows_broken"] == "2000"
    assert "58 kB" in printed and "58 kB" in (tmp_path / "out" / "report.html").read_text()
    assert chainshift.frame(tmp_path / "out").downtime_ms.tolist() == [float(row["downtime_ms"]) for row in rows]


def test_an_image_is_filled_too_and_measured_only_in_the_modes_that_it_has(tmp_path, testbed):
    subprocess.run([sys.executable, EXAMPLES / "nftables" / "build.py"], check=True)
    scenario = Path(__file__).parents[1] / "released" / "examples" / "nftables" / "scenario.yaml"
    printed, rows = measured(tmp_path, scenario, "--flows", "10,500", "--moves", 1, "--modes", "live,stop-and-copy")
    assert [row["mode"] for row in rows] == ["stop-and-copy"] * 2 and "has no live move" in printed
    assert 45 < int(rows[1]["state_bytes"]) / int(rows[0]["state_bytes"]) < 55


def test_the_moves_before_a_ctrl_c_are_not_trusted_if_the_host_lost_packets(tmp_path, testbed, monkeypatch):
    prefill, told = chainshift.Testbed.prefill, []

    def prefill_and_misdirect(bed, name, flows):
        prefill(bed, name, flows)
        bed.instance(name, 0).runtime.aim(0, 0, 0)  # into a path that no switch knows, until the move
        bed.host(name, "src").run(["ping", "-c", "1", "-W", "0.2", bed.host(name, "dst").ip])

    class Impatient(Progress):
        event = told.append

        def advance(self, share):
            if share > 0.5:
                raise KeyboardInterrupt

    monkeypatch.setattr(chainshift.Testbed, "prefill", prefill_and_misdirect)
    design = design_of(Path("downtime"), [f"run.slowdown={scaled(1)}"], None, None, None, "1,2,3", "live", 1)
    with pytest.raises(KeyboardInterrupt):
        measure_downtime(design, tmp_path, False, Impatient())
    record = read_downtime(tmp_path)
    assert (record.status, len(record.moves), record.trusted) == ("interrupted", 2, False)
    assert sum("of the host dropped" in warning for warning in record.warnings) == 1
    assert sum(f"Try --slowdown {10 * scaled(1):g}." in line for line in told) == 1
    assert "Can the figures be trusted?" in (tmp_path / "report.html").read_text()
