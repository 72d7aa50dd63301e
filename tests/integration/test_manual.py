"""Runs the commands and Python examples of every page, as they are written. tests/manual.py lists the exceptions."""

import json
import os
import re
import shlex
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from chainshift.emulation.requirements import missing
from chainshift.model.deadlines import scaled
from tests.manual import PAGES, ROOT, blocks, exemptions

OWN_TESTS = ("README.md", "docs/tutorial.md", "docs/python.md")
AT_ONCE = 3  # of the other pages, whose checks do not depend on timing
COMMAND_SECONDS = scaled(240)
# Patterns for what those pages say that their commands show.
SHOWN = {
    "CONTRIBUTING.md": ["<Function test_lab_takes_its_commands"],
    "docs/controller.md": [r"[1-9]\d* frames copied", r"n0: chain rules have forwarded \d+"],
    "docs/experiments.md": ["comparison.*report.html", "node n1 goes down +done", "video.*BROKEN", "Admitted.*profit"],
    "docs/functions.md": ["n3 to n0: done, live", "used: "],
    "docs/images.md": ["n1 to n2: done, live.* 10000 entries", "HAProxy version", "n0 to n1: done, stateless"],
    "docs/install.md": ["ok +migration"],
    "docs/measurement.md": ["Slowdown 2"],
    "docs/migration.md": ["done, live, downtime"],
    "docs/planners.md": ["status +optimal +optimal +feasible +infeasible", "profit: 430", "Not placed: bronze"],
    "docs/scenarios.md": ["n26 n19 n11", "Köln +2.000 ms", "voice .* 200 "],
    "docs/shell.md": ["video: answered", "video: recovered, outage"],
    "docs/sweeps.md": ["downtime.pdf", "12 points", "Wrote delay.pdf", "results/bounds/figures"],
}


@pytest.fixture(scope="module", autouse=True)
def can_emulate():
    if lacks := missing():
        pytest.skip(lacks[0])


def steps(block):
    """The commands that a reader gives for a block. A Python example is in example.py."""
    if block.language == "python" and not block.file:
        return [shlex.join([sys.executable, *["-m", "pytest"] * block.text.startswith("def test"), "example.py"])]
    return [command for command in block.commands if not exemptions(command)]


def within_reach(command):
    """A machine that needs longer deadlines also needs a slowdown, as the manual tells its reader."""
    if scaled(1) == 1:
        return command
    return re.sub(r"\./lab (demo|run|downtime|shell)\b", rf"\g<0> --set run.slowdown={scaled(1):g}", command)


def run(command, folder):
    script, variables = f'sudo() {{ "$@"; }}\n{within_reach(command)}', dict(os.environ)
    if "./lab test" in command:  # which would never end
        variables["PYTEST_ADDOPTS"] = "--collect-only tests/project tests/integration/test_manual.py"
    options = {"cwd": folder, "env": variables, "stdin": subprocess.DEVNULL, "timeout": COMMAND_SECONDS}
    done = subprocess.run(["bash", "-euo", "pipefail", "-c", script], capture_output=True, text=True, **options)
    assert done.returncode == 0, f"{command}\n{done.stdout}\n{done.stderr}"
    return done.stdout + done.stderr


def follow(page, folder):
    """Returns what each block printed, of those that run."""
    for name in ("lab", "examples"):
        (folder / name).symlink_to(ROOT / name)
    printed = []
    for block in blocks(page):
        if block.file or block.language == "python":
            (folder / (block.file or "example.py")).write_text(block.text, encoding="utf-8")
        if commands := steps(block):
            printed.append("".join(run(command, folder) for command in commands))
    return printed


@pytest.fixture(scope="module")
def followed(request, tmp_path_factory):
    """A future for each page whose test was selected."""
    tests = [item for item in request.session.items if getattr(item, "function", None) is test_another_page]
    pages = [test.callspec.params["page"] for test in tests]
    pages.sort(key=lambda page: -sum(len(steps(block)) for block in blocks(page)))  # so that no long one starts last
    with ThreadPoolExecutor(AT_ONCE) as pool:
        yield {page: pool.submit(follow, page, tmp_path_factory.mktemp("page")) for page in pages}
        pool.shutdown(cancel_futures=True)


def test_the_readme(tmp_path):
    assert "<Function test_the_readme>" in "".join(follow("README.md", tmp_path))
    summaries = [json.loads(path.read_text()) for path in tmp_path.glob("results/*/summary.json")]
    (demo,) = [summary for summary in summaries if not summary["simulated"]]
    assert demo["status"] == "complete" and {move["outcome"] for move in demo["migrations"]} == {"done"}
    assert not any(chain["lost"] or chain["reordered"] or chain["duplicated"] for chain in demo["chains"].values())


def test_the_tutorial(tmp_path):
    _, _, _, shell, test, _, _ = follow("docs/tutorial.md", tmp_path)
    real, stuck = (json.loads((tmp_path / "results" / name / "summary.json").read_text()) for name in ("real", "stuck"))
    assert [(move["interval"], move["outcome"]) for move in real["migrations"]] == [(1, "done")]
    assert stuck["chains"]["video"]["delay_verdict"] == "broken"
    assert "hop 1: nat on n3" in shell and "mappings:" in shell and "rerouted" in shell
    assert "1 passed" in test and (tmp_path / "results/tally/downtime.pdf").exists()
    assert (tmp_path / "results/both/report.html").exists() and (tmp_path / "results/sweep/results.csv").exists()


def test_the_python_page(tmp_path):
    script, test = follow("docs/python.md", tmp_path)
    assert script.startswith("done ") and "1 passed" in test


@pytest.mark.parametrize("page", [page for page in PAGES if page not in OWN_TESTS and any(map(steps, blocks(page)))])
def test_another_page(followed, page):
    """`run` has checked that each command ended with status 0."""
    printed = "".join(followed[page].result())
    assert [pattern for pattern in SHOWN.get(page, ()) if not re.search(pattern, printed)] == [], printed
