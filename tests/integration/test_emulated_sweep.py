import subprocess

import pytest

from chainshift.emulation.requirements import missing
from chainshift.model.deadlines import scaled
from chainshift.results import read_result
from tests.experiments.samples import COMMAND, crowded, csv_rows, scenario_file


def test_two_sweeps_on_one_machine_take_turns_and_report_what_was_measured(tmp_path):
    if lacks := missing():
        pytest.skip(lacks[0])
    data = crowded()
    data["run"] |= {"interval": "1 s", "slowdown": scaled(1)}
    command = [*COMMAND, "sweep", scenario_file(tmp_path, data), "--mode=emulate"]
    modes = ("live", "stop-and-copy")
    sweeps = [subprocess.Popen([*command, f"--vary=run.migration={mode}", "--out", tmp_path / mode]) for mode in modes]
    assert [process.wait() for process in sweeps] == [0, 0]

    spans = []
    for mode in modes:
        rows = {row["measure"]: row for row in csv_rows(tmp_path / mode) if not row["chain"]}
        kept = tmp_path / mode / "points" / rows["moves"]["point"]
        summary = read_result(kept).summary
        (migration,) = summary["migrations"]
        assert (summary["simulated"], migration["mode"], rows["downtime_ms"]["basis"]) == (False, mode, "measured")
        assert float(rows["downtime_ms"]["value"]) == migration["downtime_ms"]
        assert rows["moves"]["status"] == ("done" if summary["trusted"] else "untrusted")
        spans.append([(kept / name).stat().st_mtime for name in ("scenario.yaml", "report.html")])
    first, second = sorted(spans)
    assert first[1] < second[0]
