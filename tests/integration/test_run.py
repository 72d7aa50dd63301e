"""`run` on the real testbed. Delays are long, so that a busy machine changes little."""

import os
import signal
import subprocess
import sys
from contextlib import ExitStack, suppress
from pathlib import Path

import numpy as np
import pytest

from chainshift.api import run, simulate
from chainshift.controller.waiting import eventually
from chainshift.emulation.requirements import missing
from chainshift.model.deadlines import scaled
from chainshift.model.errors import TestbedError
from chainshift.results import read_result
from chainshift.scenario.loading import load
from chainshift.testbed import Testbed
from tests.experiments.cases import assert_recomputable, chain, columns_of, kinds_of, parts_of, planner_file, scenario

FAULTY = """
import os, time
from chainshift.vnfs import Function, Table

class Faulty(Function):
    def setup(self):
        self.seen = Table("Q")

    def process(self, packet):
        (count,) = self.seen[b""] = (self.seen.get(b"", (0,))[0] + 1,)
        if count == 500:  # after the prefill and the floor's probe
            print("my last words", flush=True)
            {fault}
"""


@pytest.fixture(autouse=True)
def _needs_the_testbed():
    if lacks := missing():
        pytest.skip(lacks[0])


def slow_chain(**more):
    return chain(**{"rate": "50 pps", "max_delay": "200 ms"} | more)


def test_a_run_may_start_with_no_chain(tmp_path):
    summary = run(scenario({"a": slow_chain(placement=None, arrives=1)}, interval="1 s"), tmp_path).summary
    assert [list(interval["chains"]) for interval in summary["intervals"]] == [[], ["a"]]
    assert summary["chains"]["a"]["received"] == summary["chains"]["a"]["sent"] > 20
    assert (summary["floor_ms"]["a"] > 0, summary["floor_estimated"]) == (True, [])
    assert summary["datapath"] in (tmp_path / "report.html").read_text()


def test_a_slowed_run_and_its_simulation_agree_packet_by_packet(tmp_path):
    body = "return {'a': ['n4' if scenario.chains['a'].rate > 50 else 'n1', 'n2'], 'b': ['n3', 'n5']}"
    planner = planner_file(tmp_path, body)
    chains = {"a": slow_chain(rate=["50 pps", "120 pps"]), "b": slow_chain(arrivals="mmpp", placement=None)}
    case = scenario(chains, planner, {"link_defaults": {"delay": "2 ms"}}, slowdown=2, interval="1.5 s")
    measured = run(case, tmp_path / "run", report=False)
    simulated = simulate(load(tmp_path / "run" / "scenario.yaml"), tmp_path / "simulation", report=False)
    for name in chains:
        ours, theirs = (columns_of(result, "delays_ns")[name] for result in (measured, simulated))
        assert np.corrcoef(ours, theirs)[0, 1] > 0.95
        assert np.median(abs(ours - theirs)) < 0.1 * np.median(theirs)
        for real, model in zip(parts_of(measured.summary, name), parts_of(simulated.summary, name), strict=True):
            assert all(real[key] == model[key] for key in ("sent", "placement", "service_rates_pps"))
            assert real["predicted_ms"] == pytest.approx(model["predicted_ms"] + measured.summary["floor_ms"][name])
            assert abs(real["overhead_ms"]) < 0.1 * real["delay_ms"]["mean"]
    ((real,), (model,)) = measured.summary["migrations"], simulated.summary["migrations"]
    assert all(real[key] == model[key] for key in ("chain", "hop", "to", "state_entries", "state_bytes"))
    assert real["downtime_ms"] > 4


def test_a_closed_loop_counts_at_the_switches_while_chains_come_and_go(tmp_path):
    one = {"functions": ["nat"], "placement": ["n1"], "arrivals": "constant"}
    chains = {
        "a": slow_chain(rate=["100 pps", "600 pps"], **one),
        "b": slow_chain(rate="300 pps", **one),
        "guest": slow_chain(functions=["monitor"], placement=None, arrives=1, leaves=2),
        "giant": slow_chain(rate="5000 pps", placement=None, arrives=1),
    }
    timing = {"intervals": 3, "interval": "3 s", "slowdown": scaled(1)}
    case = scenario(chains, "search", plan_from="measured", placer="best-fit", **timing)
    summary = run(case, tmp_path, report=False).summary
    assert_recomputable(tmp_path, summary)
    parts = parts_of(summary, "a")
    assert [part["counted_rate_pps"] for part in parts[1:]] == pytest.approx([100, 600], rel=0.1)
    assert parts[1]["planned_rate_pps"] == pytest.approx(110, rel=0.1)
    assert parts[2]["reported_state_bytes"] == [2710]
    assert [(move["interval"], move["outcome"]) for move in summary["migrations"]] == [(2, "done")]
    assert summary["chains"]["guest"]["received"] == summary["chains"]["guest"]["sent"] > 100
    assert (summary["admission"]["acceptance_ratio"], summary["floor_estimated"]) == (0.5, ["guest", "giant"])


def test_traffic_flows_past_a_crashed_and_a_hung_planner(tmp_path):
    body = "return {50: dict, 51: os.abort, 52: lambda: time.sleep(600)}[scenario.chains['a'].rate]()"
    chains = {"a": slow_chain(rate=["50 pps", "51 pps", "52 pps"], arrivals="constant")}
    result = run(scenario(chains, planner_file(tmp_path, body), interval="1.5 s"), tmp_path / "out", report=False)
    summary = result.summary
    assert [interval["plan"]["source"] for interval in summary["intervals"]] == ["planner", "fallback", "fallback"]
    assert kinds_of(summary) >= {"planner-failed", "planner-late"}
    assert summary["chains"]["a"]["received"] == pytest.approx(1.5 * 153, abs=1)
    assert np.diff(columns_of(result, "sent_ns")["a"]).max() < 0.5e9


def test_a_move_that_rolls_back_leaves_rates_that_fit(tmp_path, monkeypatch):
    def enter(bed, usual=Testbed.__enter__):
        bed.on_step = lambda step, move: step == "copy" and os.kill(move.new.pid, signal.SIGKILL)
        return usual(bed)

    monkeypatch.setattr(Testbed, "__enter__", enter)
    summary = run(scenario({"a": slow_chain(placement=["n1", "n1"], rate="480 pps")}, "search")).summary
    assert [move["outcome"] for move in summary["migrations"]] == ["rolled-back"]
    (interval,) = summary["intervals"]
    assert (interval["chains"]["a"]["placement"], interval["plan"]["source"]) == (["n1", "n1"], "fallback")
    assert interval["max_load"] <= 1
    assert "migration-undone" in kinds_of(summary)
    assert summary["chains"]["a"]["lost"] == 0


def test_the_next_plan_does_not_wait_for_a_moves_window_with_no_migration(monkeypatch):
    def apply(bed, *arguments, usual=Testbed.apply):
        disturbance.close()
        if arguments[0].moves:  # so that the window cannot be measured before the next plan
            disturbance.enter_context(bed.quiet.changing())
        return usual(bed, *arguments)

    monkeypatch.setattr(Testbed, "apply", apply)
    monkeypatch.setattr("chainshift.controller.moves.quiet.LONGEST_WAIT_SECONDS", scaled(20))
    with ExitStack() as disturbance:
        case = scenario({"a": slow_chain(placement=["n1", "n1"], rate="480 pps")}, "search", intervals=2)
        (move,) = run(case).summary["migrations"]
    assert (move["interval"], move["outcome"]) == (0, "done") and isinstance(move["quiet_stall_ms"], float)


@pytest.mark.parametrize(("fault", "word"), [("os._exit(3)", "died"), ("time.sleep(600)", "hangs")])
def test_a_faulty_instance_is_named_and_the_results_are_kept(tmp_path, fault, word):
    (tmp_path / "faulty.py").write_text(FAULTY.format(fault=fault))
    chains = {"a": slow_chain(functions=["faulty"], placement=["n1"], rate="200 pps")}
    case = scenario(chains, functions={"faulty": {"code": str(tmp_path / "faulty.py")}}, intervals=30)
    with pytest.raises(TestbedError, match=f"(?s)faulty.*n1.*{word}.*my last words") as raised:
        run(case, tmp_path / "out", report=False)
    summary = read_result(tmp_path / "out").summary
    assert (summary["status"], summary["error"], summary["trusted"]) == ("failed", str(raised.value), False)
    assert 100 < summary["chains"]["a"]["received"] < 200 <= summary["chains"]["a"]["sent"]
    assert_recomputable(tmp_path / "out", summary)


def test_ctrl_c_keeps_what_was_measured_and_cleans_up(tmp_path):
    def our_processes():
        found = []
        for path in Path("/proc").glob("[0-9]*/environ"):
            with suppress(OSError):
                found += [path.parent.name] * (f"TEST_MARK={tmp_path}".encode() in path.read_bytes())
        return found

    command = [sys.executable, "-m", "chainshift", "demo", "--out", tmp_path, "--set", "run.intervals=100"]
    options = {"env": os.environ | {"TEST_MARK": str(tmp_path)}, "start_new_session": True, "text": True}
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, **options) as process:
        rows = tmp_path / "packets.csv"
        flowed, running = (
            eventually(lambda: rows.exists() and rows.stat().st_size > 10_000, scaled(120)),
            our_processes(),
        )
        os.killpg(process.pid, signal.SIGINT)
        shown, said = process.communicate()
    assert flowed and len(running) > 9
    assert (process.returncode, "Traceback" in said) == (130, False), said
    assert "Interrupted" in shown and ": 0 lost" in shown
    summary = read_result(tmp_path).summary
    assert summary["status"] == "interrupted"
    assert_recomputable(tmp_path, summary)
    assert (tmp_path / "report.html").exists()
    assert eventually(lambda: not our_processes(), scaled(5))


def test_a_run_beyond_the_machine_says_so():
    flood = {"a": chain(functions=["ids"], placement=["n1"], rate="1000000 pps", max_delay="1 ms")}
    summary = run(scenario(flood, topology={"node_defaults": {"capacity": "1e7 pps"}}, interval="0.05 s")).summary
    assert "generator-behind" in kinds_of(summary)
    assert not summary["trusted"]
    assert summary["suggested_slowdown"] >= 100
